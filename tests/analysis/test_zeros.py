import json
from decimal import Decimal
from math import prod
from unittest import mock

import numpy as np
import pytest
from flint import acb, arb, ctx, fmpz_poly
from gmpy2 import mpq, mpz
from hypothesis import given
from hypothesis import strategies as st

import orchestrator
from orchestrator.analysis.zeros import approximation, corrections, isolation
from orchestrator.analysis.zeros.isolation import are_disjoint
from orchestrator.arithmetic.rationals import from_flint, to_flint
from orchestrator.base.tasks import INLINE
from orchestrator.models.interface.chart import Chart


@pytest.mark.parametrize(("M", "N", "digits"), [(1, 2, 10), (1, 6, 1), (3, 13, 10), (21, 2, 30), (4, 5, 120)])
def test_discs_hold_flints_roots(shared_store, M, N, digits):
    found = orchestrator.zeros(M, N, digits=digits, results=shared_store)
    z = to_flint(orchestrator.partition_function(M, N, results=shared_store).z)
    with ctx.workprec(4 * digits + 200):
        roots = [(root * acb(0, 1), multiplicity) for root, multiplicity in z.complex_roots()]
        assert len(found) == len(roots)
        for zero in found:
            centre, radius = acb(arb(str(zero.re)), arb(str(zero.im))), arb(str(zero.radius))
            assert [m for root, m in roots if not abs(root - centre) > radius] == [zero.multiplicity]
            assert zero.radius < Decimal(10) ** -digits * Decimal(max(1, abs(complex(zero))))


def test_a_multiple_zero_is_exact(cli):
    output = json.loads(cli("zeros", 40, 1, "--format", "json")[1])
    assert output["zeros"] == [{"re": "0", "im": "-2", "radius": "0", "multiplicity": 80}]
    assert cli("zeros", 1, 1, "--format", "csv")[1] == "re,im,radius,multiplicity\n0,-2,0,2\n"


@given(
    st.lists(st.integers(-(2**300), 2**300), min_size=2, max_size=60),
    st.tuples(st.integers(-(2**62), 2**62), st.integers(-(2**54), 2**54)),
    st.integers(-200, 400),
)
def test_the_evaluators_ball_holds_the_exact_value(coefficients, node, tolerance):
    f = corrections.Polynomial(list(map(mpz, coefficients)))
    with ctx.workprec(6000):
        exact = fmpz_poly(coefficients)(acb(*node) / 2**56)
        ball = corrections.value(f, tuple(map(mpz, node)), 56, tolerance)
        assert ball.contains(exact)
        assert ball.rad() < arb(2) ** (tolerance + 2)


def _scaled(bits):
    return st.integers(0, bits).flatmap(lambda size: st.integers(-(2**size), 2**size))


@given(
    st.lists(_scaled(300) | st.sampled_from([2**240 - 1, 1 - 2**240]), min_size=2, max_size=60),
    st.lists(st.tuples(_scaled(60), _scaled(60), st.integers(-200, 400)), min_size=1, max_size=10),
)
def test_the_compiled_evaluators_balls_hold_the_exact_values(coefficients, requests):
    f = corrections.Polynomial(list(map(mpz, coefficients)))
    nodes, tolerances = [(mpz(real), mpz(imag)) for real, imag, _ in requests], [row[2] for row in requests]
    with ctx.workprec(6000), mock.patch.object(corrections, "KERNEL_DEGREE", 0):
        for (real, imag, tolerance), ball in zip(requests, corrections.values(f, nodes, 48, tolerances), strict=True):
            assert ball.contains(fmpz_poly(coefficients)(acb(real, imag) / 2**48))
            assert ball.rad() < arb(2) ** (tolerance + 2)


@given(st.lists(st.tuples(_scaled(53), _scaled(53)), min_size=2, max_size=80, unique=True), st.sampled_from([0, 40]))
def test_products_of_differences_hold_the_exact_ones(pairs, shift):
    nodes = corrections.Nodes([(mpz(real) << shift, mpz(imag) << shift) for real, imag in pairs], 48)
    assert nodes.are_doubles
    with ctx.workprec(9000):
        first, *others = (corrections.ball(*node, -48) for node in nodes.exact)
        for differences in (corrections._differences, corrections._compiled_differences):
            product, crowding = differences(nodes, 0)
            assert (product * acb(arb(1, 1e-300), arb(0, 1e-300))).contains(prod(first - other for other in others))
            assert product.rel_accuracy_bits() > 15
            assert not crowding < sum(1 / abs(first - other) for other in others)


def test_the_compiled_cauchy_sums_are_numpys():
    nodes, weights, zeros = np.random.default_rng(1).normal(size=(3, 30, 2)) @ [1, 1j]
    arguments = nodes, weights, zeros, np.arange(3, 14)
    assert np.allclose(approximation._compiled_sums(*arguments), approximation._sums(*arguments))


def test_discs_from_the_kernels_hold_what_newtons_method_finds(shared_store):
    found = orchestrator.zeros(1, 550, method="recurrence", results=shared_store)
    z = to_flint(orchestrator.partition_function(1, 550, method="recurrence", results=shared_store).z)
    assert len(found) == z.degree() >= corrections.KERNEL_DEGREE
    with ctx.workprec(5000):
        for zero in found[::29]:
            start = x = acb(arb(str(zero.im)), -arb(str(zero.re))).mid()
            for _ in range(2):
                x = (x - z(x) / z.derivative()(x)).mid()
            # A zero lies within degree |z / z'| of any point.
            assert abs(x - start) + z.degree() * abs(z(x) / z.derivative()(x)) < arb(str(zero.radius))


def test_precision_rises_for_zeros_that_doubles_cannot_part():
    scale = 2**90
    numerators = [scale, scale + 1, -3 * scale, scale // 2]
    f = prod(fmpz_poly([-n, scale]) for n in numerators)
    solver = isolation.Solver(INLINE, from_flint(f), np.array([1.1 + 0.1j, 0.8 - 0.2j, -2, 0.3j]))
    discs, bits = next(solver.enclosures(100))
    assert are_disjoint(discs)
    for (real, imag, radius), n in zip(sorted(discs), sorted(numerators), strict=True):
        assert (real * scale - (n << bits)) ** 2 + (imag * scale) ** 2 <= (radius * scale) ** 2


def test_nothing_is_given_without_a_certificate(monkeypatch, store):
    monkeypatch.setattr(isolation, "_ROUNDS", 1)
    with pytest.raises(orchestrator.CheckError, match="none is given"):
        orchestrator.zeros(2, 2, digits=100)
    assert not list(store.glob("zeros/*"))


def test_touching_discs_are_not_disjoint():
    assert are_disjoint([(0, 0, 2), (4, -3, 2)])
    assert not are_disjoint([(0, 0, 2), (9, 9, 0), (4, -3, 3)])


def test_zeros_far_closer_than_doubles_can_tell_are_parted():
    field = f"1/{10**40}"
    found = orchestrator.zeros(1, 3, boundary=(field, field), digits=6)
    assert len(found) == orchestrator.partition_function(1, 3, boundary=(field, field)).degree == 12


_FRACTIONS = st.fractions(-9, 9, max_denominator=6).map(mpq)


@given(st.lists(st.integers(-(2**300), 2**300), min_size=3, max_size=40), _FRACTIONS, _FRACTIONS, _FRACTIONS)
def test_the_change_of_variable_by_primes_is_the_plain_sum(f, offset, scale, pole):
    chart = Chart(offset, scale or mpq(1), pole)
    a, b, c, d = chart.whole_terms
    assert chart.x(mpq(1, 7)) == mpq(7 * a + b, 7 * c + d)
    terms = (number * fmpz_poly([a, b]) ** k * fmpz_poly([c, d]) ** (len(f) - 1 - k) for k, number in enumerate(f))
    with mock.patch.object(isolation, "_TERMS_PER_TASK", 13):
        assert to_flint(isolation.pull_back_by_primes(INLINE, list(map(mpz, f)), chart)) == sum(terms)


@pytest.mark.parametrize("size", [(2, 8), (8, 3)])
def test_long_factors_have_the_zeros_that_short_ones_would(shared_store, monkeypatch, size):
    Z = orchestrator.partition_function(*size, delta="3/4", results=shared_store)
    arguments = (INLINE, [Z.z], Z.model.narrow_channel(*size).chart, 10, Z.title)
    _, short = isolation.certify(*arguments)
    monkeypatch.setattr(isolation, "_LONG_FACTOR", 5)
    _, long = isolation.certify(*arguments)
    assert np.abs(np.array(long, float) - np.array(short, float))[:, [0, 1, 3]].max() < 10**6  # units of 1e-16
