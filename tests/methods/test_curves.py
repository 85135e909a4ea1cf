import pytest
from flint import fmpz_mat

import orchestrator
from orchestrator.engine.store import Store
from orchestrator.methods.method import Work
from orchestrator.methods.recurrence import modular_curve
from orchestrator.models.families.cylinder.model import PAPER
from orchestrator.models.states import link_patterns
from tests.helpers.inline import computed_here
from tests.helpers.support import published


@pytest.mark.parametrize("K", [1, 2, 3, 4])
def test_an_open_curve_is_the_characteristic_polynomial_within_its_bounds(shared_store, K):
    curve, patterns, x = orchestrator.spectral_curve("open", 4, K, results=shared_store), link_patterns(9, K), 3
    D = len(patterns)

    def mapping(target, weight):
        return fmpz_mat(D, D, [int(weight[j]) * int(target[j] == i) for i in range(D) for j in range(D)])

    A = mapping(patterns.reflection(), [1] * D)
    for bond in range(0, 8, 2):
        A = (1 + x) * A - x * A * mapping(*patterns.generator(bond))
    expected = (A / (1 + x) ** (4 - K)).charpoly().coeffs()[::-1]
    assert [int(sum(c * x**i for i, c in enumerate(f))) for f in curve.coefficients] == expected
    assert all(c.bit_length() < curve.shape.spectral.cofactor_bits(k) for k, f in enumerate(curve.cofactors) for c in f)


def test_the_closed_curve_at_one_site_pair(shared_store):
    assert str(orchestrator.spectral_curve("closed", 1, results=shared_store).to_sympy().as_expr()) == "-t*x - 2*t + 1"


@pytest.mark.parametrize(("channel", "name"), [("open", "open_M2_K2"), ("closed", "closed_N2")])
def test_a_wrong_curve_with_a_good_checksum_is_replaced(store, caplog, channel, name):
    good = orchestrator.spectral_curve(channel, 2, 2).stored
    Store(store).write(f"curves/{name}", {}, [good[0], [good[1][0] + 1, *good[1][1:]], *good[2:]])
    assert orchestrator.partition_function(2, 2, method="recurrence", channel=channel) == published(2, 2)
    assert "computed again" in caplog.text
    assert Store(store).read(f"curves/{name}").value() == good


def test_pointwise_sectors_and_an_unlucky_coset(monkeypatch):
    from orchestrator.arithmetic.primes import kernel_primes

    real, (p,) = modular_curve.characteristic_polynomials, kernel_primes(40)
    monkeypatch.setattr(modular_curve, "characteristic_polynomials", lambda *a: real(*a) * (a[-1] != 1))
    work = Work(PAPER.channel("open"), 3, (5,))
    assert computed_here(work, with_curves=False)[5] == list(published(3, 5).z)
    monkeypatch.setattr(modular_curve, "characteristic_polynomials", lambda *a: real(*a) * 0)
    with pytest.raises(orchestrator.CheckError, match="falls short"):
        modular_curve.trace_curve(p, work.sectors[2])
