"""The proof of the closed channel's curves, and what the records say of it."""

import shutil
from dataclasses import replace
from math import prod

import pytest

import orchestrator
from orchestrator.arithmetic.primes import kernel_primes
from orchestrator.base.tasks import INLINE
from orchestrator.engine.store import Store
from orchestrator.methods.recurrence import building, costs
from orchestrator.models.catalogue import model_of
from tests.helpers.inline import curves
from tests.helpers.support import ROOT


def closed_sector(N, delta=1):
    return model_of(delta=delta).channel("closed").sector(N, N)


@pytest.mark.parametrize(("N", "delta"), [(3, 1), (4, "-1/3"), (6, 1), (6, "3/2"), (7, -1)])
@pytest.mark.parametrize("place", [2, -1], ids=["chi", "numerator"])
def test_a_true_curve_is_proved_and_one_that_is_wrong_by_many_primes_is_not(N, delta, place):
    curve = curves().obtain(closed_sector(N, delta))
    building.prove(INLINE, curve)
    cofactors = [list(c) for c in curve.cofactors]
    cofactors[place][1] += prod(kernel_primes(1000))
    with pytest.raises(orchestrator.CheckError, match="lattice's series"):
        building.prove(INLINE, replace(curve, cofactors=cofactors))


def test_the_proof_is_unasked_up_to_N_9():
    assert [N for N in range(1, 12) if costs.is_worth_proving(closed_sector(N))] == list(range(1, 10))


def test_records_say_proved_or_checked_and_prove_asks_anyway(monkeypatch, store, cli):
    def standing(N):
        return Store(store).read(f"curves/closed_N{N}").about["standing"]

    route = {"method": "recurrence", "channel": "closed"}
    assert "spectral curve proved" in orchestrator.partition_function(5, 3, **route).checks
    monkeypatch.setattr(costs, "is_worth_proving", lambda sector: False)
    assert "spectral curve checked" in orchestrator.evaluate(5, 4, at=1, **route).checks
    assert "spectral curve checked" in orchestrator.partition_function(5, 4, **route).checks
    assert (standing(3), standing(4)) == ("proved", "checked")
    assert (
        "spectral curve proved" in cli("compute", 5, 4, "--method", "recurrence", "--channel", "closed", "--prove")[2]
    )
    assert "spectral curve proved" in orchestrator.evaluate(5, 4, at=1, prove=True, **route).checks
    assert standing(4) == "proved"


def test_a_curve_of_an_earlier_release_stays_valid_and_can_be_proved(store):
    shutil.copytree(ROOT / "tests/fixtures/store-1", store)
    N = int(next(store.glob("curves/closed_N*")).stem.removeprefix("closed_N"))
    old, proved = (orchestrator.spectral_curve("closed", N, prove=prove) for prove in (False, True))
    assert (old.standing, proved.standing, old) == ("checked", "proved", proved)
