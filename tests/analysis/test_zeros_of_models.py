import json
from decimal import Decimal
from math import prod

import pytest
from flint import acb, arb, ctx, fmpq_poly
from gmpy2 import mpq
from hypothesis import given, settings
from hypothesis import strategies as st

import orchestrator
from orchestrator.analysis.zeros.isolation import certify
from orchestrator.answers import PartitionFunction
from orchestrator.arithmetic.rationals import rational_coefficients, to_fmpq
from orchestrator.base.tasks import INLINE
from orchestrator.models.catalogue import model_of
from tests.helpers.inline import inline_z


def assert_certified(polynomials):
    """Each of FLINT's zeros lies in one disc, with its multiplicity."""
    Z = polynomials[-1]
    places, rows = certify(INLINE, [P.z for P in polynomials], Z.model.narrow_channel(Z.M, Z.N).chart, 10, Z.title)
    with ctx.workprec(300):
        roots = fmpq_poly(list(map(to_fmpq, polynomials[-1].z))).numer().complex_roots()
        assert len(rows) == len(roots)
        for re, im, radius, multiplicity in rows:
            distances = ((abs(acb(0, 10**places) * x - acb(int(re), int(im))), count) for x, count in roots)
            assert [count for distance, count in distances if not distance > arb(int(radius))] == [multiplicity]
            assert radius * 10**10 < max(10**places, abs(re), abs(im))


@pytest.mark.parametrize(
    ("M", "N", "parameters"),
    [
        (3, 19, {"geometry": "torus"}),
        (3, 19, {"geometry": "torus", "delta": -1}),
        (4, 14, {"geometry": "torus", "delta": "3/2"}),
        (4, 14, {"geometry": "torus", "magnons": 0}),
        (2, 14, {"magnons": 1}),
        (2, 14, {"delta": "-3/4"}),
        (2, 4, {"delta": "1/1000"}),
        (14, 2, {"delta": "1/4"}),
        (2, 14, {"delta": 0, "winding": 2}),
        (2, 14, {"delta": "1/2", "winding": 2}),
        (2, 14, {"delta": "-1/2"}),
        (1, 14, {"boundary": (1, -1)}),
        (1, 14, {"boundary": ("2/3", "-1/7")}),
    ],
    ids=str,
)
def test_discs_hold_flints_roots(M, N, parameters):
    model = model_of(**parameters)
    channel = model.narrow_channel(M, N)
    width, length = channel.width_and_length(M, N)
    sizes = [channel.size(width, own) for own in (length // 2, length)]
    coefficients = [
        fmpq_poly(list(map(to_fmpq, inline_z(*size, "lattice", channel.name, **parameters)))) for size in sizes
    ]
    assert_certified(
        [
            PartitionFunction(*size, tuple(rational_coefficients(z)), "", "", model=model)
            for size, z in zip(sizes, coefficients, strict=True)
        ]
    )


@settings(max_examples=25)
@given(
    st.lists(
        st.tuples(st.lists(st.integers(-3, 3), min_size=2, max_size=4).filter(any), st.integers(1, 9)), max_size=4
    ),
    st.sampled_from([(1, 2), (2, 1)]),
    st.sampled_from([1, "1/2", "-3/4", 0]),
)
def test_special_points_and_multiplicities(factors, size, delta):
    """Small factors often vanish at x = 0, 1 and -1, where w is 0 or infinite."""
    z = prod((fmpq_poly(factor) ** count for factor, count in factors), start=fmpq_poly(to_fmpq(mpq(2, 3))))
    assert_certified([PartitionFunction(*size, tuple(rational_coefficients(z)), "", "", model=model_of(delta=delta))])


def test_a_models_zeros_are_named_and_stored_apart(cli, store, tmp_path):
    words = ("zeros", 2, 3, "--geometry", "torus", "--delta", "-1/2")
    torus = json.loads(cli(*words, "--format", "json", "--plot", tmp_path / "zeros.svg")[1])
    assert (torus["geometry"], torus["delta"], len(torus["zeros"])) == ("torus", "-1/2", 6)
    assert r"geometry = torus, $\Delta$ = -1/2" in (tmp_path / "zeros.svg").read_text()
    assert cli(*words)[1].startswith("# zeros of Z(u, 2, 3; geometry=torus, delta=-1/2)\n")
    assert not list(store.glob("zeros/*"))
    assert len(list(store.glob("models/*/zeros/*"))) == 1
    assert len(orchestrator.zeros(2, 3, delta="2/2")) == 12


def test_constants_and_zero(cli, shared_store, tmp_path):
    constant = orchestrator.zeros(1, 2, delta="1/2", results=shared_store)
    assert not len(constant)
    constant.plot(tmp_path / "none.svg")
    (zero,) = orchestrator.zeros(1, 2, magnons=0, results=shared_store)
    assert (zero.im, zero.radius, zero.multiplicity) == (Decimal(-1), 0, 4)
    status, output, messages = cli("zeros", 1, 2, "--delta", 0, "--results", shared_store)
    assert (status, output) == (2, "")
    assert "is 0 at every u" in messages
    assert "--winding 2" in messages
