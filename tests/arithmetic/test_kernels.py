"""The kernels against Python's and FLINT's integers, at the ends of their stated ranges."""

import os
import subprocess
import sys
from math import prod

import numpy as np
import pytest
from flint import nmod_poly
from gmpy2 import mpz
from hypothesis import given
from hypothesis import strategies as st

from orchestrator.arithmetic.field import Field, empty_rows, extend
from orchestrator.arithmetic.interpolation import point_span
from orchestrator.arithmetic.kernels import LANES, krylov, transform
from orchestrator.arithmetic.packed import ModularPolynomials, PackedPolynomials
from orchestrator.arithmetic.primes import kernel_primes
from orchestrator.errors import CheckError

fields = st.sampled_from([kernel_primes(1)[0], kernel_primes(200_000)[-1]]).map(Field)
seeds = st.integers(0, 2**32)


def loose(field, seed, *shape):
    """Lanes at +2p, at -2p, at either end, and anywhere between."""
    source, p = np.random.default_rng(seed), field.p
    rows = source.integers(-2 * p, 2 * p, (*shape, LANES), endpoint=True)
    ends = 2 * p - source.integers(0, 4, rows.shape)
    rows[..., 0], rows[..., 1] = ends[..., 0], -ends[..., 1]
    rows[..., 2:5] = (ends * source.choice([-1, 1], rows.shape))[..., 2:5]
    return rows.astype(float)


def polynomial(field, values):
    return nmod_poly(field.integers(values).tolist(), field.p)


@given(fields, seeds, st.integers(-3, 2**50))
def test_products_and_powers(field, seed, exponent):
    a, b = (loose(field, seed + k, 30).ravel() for k in range(2))
    product = field.multiply(a, b)
    assert np.abs(product).max() <= field.p / 2 + 1
    assert field.integers(product).tolist() == [int(x) * int(y) % field.p for x, y in zip(a, b, strict=True)]
    expected = [pow(int(x), exponent, field.p) if int(x) % field.p or exponent >= 0 else 0 for x in a]
    assert field.integers(field.power(a, exponent)).tolist() == expected


@given(fields, seeds, st.integers(1, 700), st.integers(1, 1500))
def test_evaluation_is_right_and_stays_loose(field, seed, count, terms):
    f, out, first = loose(field, seed, terms), empty_rows(count), 2048
    transform.evaluate(out, first, f, 1, terms, field.tables(4096)[0], field.modulus)
    assert np.abs(out).max() <= 2 * field.p
    points = field.integers(field.points(range(first, first + 704))[:count]).tolist()
    for lane in (0, 3, 7):
        expected = polynomial(field, f[:, lane])
        assert field.integers(out[:, lane]).tolist() == [int(expected(x)) for x in points]


@given(fields, seeds, st.integers(1, 700))
def test_interpolation_inverts_it_and_stays_loose(field, seed, count):
    values = loose(field, seed, count)
    f, again = values.copy(), empty_rows(count)
    transform.interpolate(f, 1024, empty_rows(count // 2), *field.tables(2048), field.modulus)
    assert np.abs(f).max() <= 2 * field.p
    transform.evaluate(again, 1024, f, 1, count, field.tables(2048)[0], field.modulus)
    assert (field.integers(again) == field.integers(field.multiply(values, 1 << count.bit_length() - 1))).all()


@given(fields, seeds, st.integers(1, 450), st.integers(0, 40), st.sets(st.integers(0, 6), min_size=1))
def test_series_terms_and_power_sums(field, seed, order, odd, doublings):
    P, Q = (loose(field, seed + k, 1, order + 1) for k in range(2))
    Q[0, [0, -1]] = 2 * field.p - 1
    indices = [2 * odd + 1 << k for k in sorted(doublings)]
    (terms,) = field.integers(field.distant_terms(np.concatenate([Q, P], axis=1), order + 1, indices))
    sums = field.integers(field.distant_terms(Q, order + 1, indices, directions=2))
    for lane in (1, 4, 6):
        p, q = polynomial(field, P[0, :, lane]), polynomial(field, Q[0, :, lane])
        cases = [(terms, p, q), *((sums[k], -f.derivative().left_shift(1), f) for k, f in enumerate([q, q.reverse()]))]
        for found, top, bottom in cases:
            series = top * bottom.inverse_series_trunc(indices[-1] + 1)
            assert found[:, lane].tolist() == [int(series[n]) for n in indices]


@pytest.mark.parametrize("order", [1, 32, 33, 34, 48, 63, 64, 65, 128, 129, 200])
@pytest.mark.parametrize("indices", [[256, 1024], [3 << 7], [1001]])
def test_series_at_the_lengths_where_the_steps_change_their_way(order, indices):
    field = Field(kernel_primes(1)[0])
    P, Q = (loose(field, order + k, 1, order + 1) for k in range(2))
    Q[0, 0] = 2 * field.p - 1
    halved, steps = np.concatenate([Q, P], axis=1), min(3, (indices[0] & -indices[0]).bit_length() - 1)
    field.halve(halved, order + 1, steps)
    assert np.abs(halved).max() <= 2 * field.p
    direct, later = (
        field.distant_terms(np.concatenate([Q, P], axis=1), order + 1, indices)[0],
        field.distant_terms(halved, order + 1, [n >> steps for n in indices]),
    )
    for lane in (0, 4, 6):
        series = polynomial(field, P[0, :, lane]) * polynomial(field, Q[0, :, lane]).inverse_series_trunc(1025)
        expected = [int(series[n]) for n in indices]
        assert field.integers(direct[:, lane]).tolist() == field.integers(later[0, :, lane]).tolist() == expected


@given(fields, seeds, st.integers(0, 700))
def test_one_polynomial_across_the_lanes(field, seed, degree):
    f, span = loose(field, seed, 88).ravel()[: degree + 1], point_span(degree, 2)
    values, expected = field.evaluate(f, span), polynomial(field, f)
    assert np.abs(values).max() <= 2 * field.p
    assert field.integers(values).tolist() == [int(expected(x)) for x in field.integers(field.points(span)).tolist()]
    assert (field.integers(field.interpolate(values, span.start, degree)) == field.integers(f)).all()


@given(st.integers(1, 3000), st.randoms(use_true_random=False))
def test_residues_extend_from_both_ends_of_their_range(bits, source):
    primes, everything = kernel_primes(bits), kernel_primes(bits + 200)
    quarter = prod(primes) // 4
    numbers = [0, -1, quarter, -quarter, *(source.randint(-quarter, quarter) for _ in range(7))]
    residues = np.array([[n % p for n in numbers] for p in everything])
    assert (extend(residues[: len(primes)], primes, everything[len(primes) :]) == residues[len(primes) :]).all()


@given(fields, seeds, st.integers(2, 40))
def test_a_recurrence_is_found_or_its_shortfall_is_detected(field, seed, order):
    source, p = np.random.default_rng(seed), field.p
    Q = nmod_poly([1, *source.integers(1, p, order).tolist()], p)
    P = nmod_poly(source.integers(1, p, order).tolist(), p)
    sequence = empty_rows(2 * order)
    sequence[:] = [[int(c) + p] for c in (P * Q.inverse_series_trunc(2 * order)).coeffs()[: 2 * order]]
    sequence[:, 1] = [pow(3, k, p) for k in range(2 * order)]
    chi, numerator = empty_rows(order + 1), empty_rows(order)
    krylov.shortest_recurrence(chi, numerator, sequence, empty_rows(2, order + 1), field.modulus)
    scale = int(chi[0, 0])
    assert scale % p
    assert (polynomial(field, chi[:, 0]), polynomial(field, numerator[:, 0])) == (Q * scale, P * scale)
    assert int(chi[0, 1]) % p == 0


@given(fields, st.sampled_from([-1, 1]))
def test_an_update_with_the_most_sources_at_the_tight_bound(field, sign):
    top, count = sign * (field.p // 2 + 1), krylov.MAX_SOURCES
    state, weights = np.full((2, LANES), float(top)), np.full((2, LANES), float(top))
    gates = np.array([[krylov.GATHERING, 0, 1, 0]])
    layer = (gates, np.zeros(1, np.uint32), np.array([0, count], np.uint32), np.ones(count, np.uint32))
    krylov.layered_sequence(empty_rows(2), state, (layer, layer), (0, 0), weights, field.modulus)
    assert (field.integers(state[0]) == (1 + count) * top * top % field.p).all()
    assert np.abs(state).max() <= field.p // 2 + 1


@given(fields, st.lists(st.lists(st.integers(-(2**2000), 2**2000) | st.just(2**960 - 1), max_size=40), min_size=1))
def test_packed_polynomials(field, polynomials):
    span = point_span(10)
    stack = ModularPolynomials.reduced(field, PackedPolynomials.of([list(map(mpz, f)) for f in polynomials])).at(span)
    x = int(field.points(span)[11])
    assert field.integers(stack[1, :, 3]).tolist() == [int(nmod_poly(f, field.p)(x)) for f in polynomials]


def test_a_spare_point_exposes_a_wrong_value():
    field, span = Field(kernel_primes(1)[0]), point_span(14)
    values = field.evaluate(np.ones(15), span)
    values[3] += 1
    with pytest.raises(CheckError, match="degree 14"):
        field.interpolate(values, span.start, 14)


@pytest.mark.skipif("NUMBA_CPU_NAME" in os.environ, reason="this is the run that it starts")
@pytest.mark.long
def test_all_of_this_on_a_generic_cpu_with_bounds_checks(tmp_path):
    environment = {"NUMBA_CPU_NAME": "generic", "NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", __file__]
    result = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout[-3000:]
    assert any(path.is_file() for path in tmp_path.rglob("*")), "the kernels are cached outside the install"
