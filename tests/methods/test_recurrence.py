"""The recurrence's short cuts, forced at sizes where they do not pay, against the plain lattice."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import orchestrator
from orchestrator.arithmetic.interpolation import value_modulo
from orchestrator.base.tasks import INLINE
from orchestrator.engine.pool import LocalPool
from orchestrator.engine.store import Store
from orchestrator.methods import method
from orchestrator.methods.lattice.direct import lattice_residues
from orchestrator.methods.method import Work
from orchestrator.methods.recurrence import building, costs, modular_curve, polynomial
from orchestrator.methods.recurrence.modular_curve import UnluckyPoint
from orchestrator.methods.recurrence.polynomial import batches_of, own_primes
from orchestrator.methods.recurrence.spectral_curve import SpectralCurve
from orchestrator.models.catalogue import model_of
from tests.helpers.inline import computed_here

X, P = 12345, 2**31 - 1
MODELS = [
    {},
    {"delta": "3/2"},
    {"delta": "-1"},
    {"delta": "1/3", "winding": "5/2"},
    {"delta": "0", "winding": "2"},
    {"delta": "1/2", "winding": "2"},
    {"boundary": ("2/3", "-1/7")},
    {"boundary": ("1", "-1")},
    {"boundary": ("0", "5/2")},
]


@pytest.fixture
def every_short_cut(monkeypatch):
    monkeypatch.setattr(costs, "batched_sectors", lambda work, used: [s for s in work.sectors if not s.is_trivial])
    monkeypatch.setattr(costs, "batch_count", lambda *_: 4)
    monkeypatch.setattr(costs, "is_built_plainly", lambda sector: sector.spectral.order < 3)
    monkeypatch.setattr(method, "_RESIDUES_PER_PART", 100)
    monkeypatch.setattr(costs, "_STARTING_A_LEVEL", 0)
    monkeypatch.setattr(costs, "_MOVING_A_VALUE", -2)
    costs._best.cache_clear()
    yield
    costs._best.cache_clear()


def assert_right(work, with_curves=True):
    z = computed_here(work, with_curves)
    assert [value_modulo(z[length], X, P) for length in work.lengths] == lattice_residues(work, X, P)


@pytest.mark.parametrize("parameters", MODELS, ids=str)
def test_batches_and_levels_in_the_open_channel(every_short_cut, parameters):
    work = Work(model_of(**parameters).channel("open"), 3, (16, 64))
    unsettled = [batch.unsettled for sector in work.sectors[1:] for batch in batches_of(work, sector, has_curve=True)]
    assert any(0 < unsettled.width < unsettled.terms for unsettled in unsettled)
    assert len(own_primes(work, work.sectors[1], 64)) < len(work.primes(64))
    assert costs.best_levels(work.sectors[2], 128, 400)
    assert_right(work)


@pytest.mark.parametrize(
    ("channel", "width", "lengths", "with_curves"),
    [
        ("open", 3, (1, 2, 16, 64), True),
        ("open", 4, (3, 24, 48), True),
        ("open", 4, (37,), True),
        ("open", 4, (32,), False),
        ("closed", 4, (1, 16, 64), True),
        ("closed", 5, (20, 40), True),
    ],
)
def test_lengths_that_finish_at_different_levels(every_short_cut, channel, width, lengths, with_curves):
    assert_right(Work(model_of().channel(channel), width, lengths), with_curves)


@pytest.mark.parametrize("is_unlucky", [False, True])
def test_a_sector_without_its_curve_is_cut_by_points(every_short_cut, monkeypatch, is_unlucky):
    work, blocks, right = Work(model_of().channel("open"), 5, (8,)), [], modular_curve.whole_stack

    def counting(field, sector, block, coset):
        blocks.extend([len(block)] * (sector.K == 5))
        if is_unlucky and coset == 1:
            raise UnluckyPoint
        return right(field, sector, block, coset)

    monkeypatch.setattr(polynomial, "task_seconds", lambda _: 0)
    monkeypatch.setattr(modular_curve, "whole_stack", counting)
    assert costs.is_cut_by_points(work, work.sectors[-1], has_curve=False)
    assert_right(work, with_curves=False)
    assert blocks[:6] == [16] * 6


@pytest.mark.parametrize("parameters", MODELS, ids=str)
def test_cofactors_from_the_kernels_are_those_from_dense_matrices_and_within_their_bounds(monkeypatch, parameters):
    monkeypatch.setattr(costs, "is_built_plainly", lambda sector: False)
    sector = model_of(**parameters).channel("open").sector(4, 2)
    curve = building.build(INLINE, sector)
    assert curve.residues(X, P) == building.cofactor_values(sector, X, P)
    assert all(2 * abs(c) <= 2 ** sector.spectral.cofactor_bits(k) for k, f in enumerate(curve.cofactors) for c in f)
    chi = building.characteristic_polynomial(sector, X, P)
    assert [value_modulo(c, X, P) for c in curve.coefficients] == [
        int(chi[k]) for k in range(sector.spectral.order + 1)
    ]


@settings(max_examples=20)
@given(st.sampled_from(MODELS), st.integers(1, 12), st.floats(0, 1.1))
def test_no_coefficient_outside_the_unsettled_ones_exceeds_its_bits(parameters, length, share):
    work = Work(model_of(**parameters).channel("open"), 2, (length,))
    bound, z = work.bound(length), computed_here(work, with_curves=False)[length]
    bits = int(share * bound.bits)
    low, high = bound.unsettled(work.degree(length), bits)
    ends = (c * bound.whole_denominator * bound.step**i for i, c in enumerate(z) if not low <= i < high)
    assert all(abs(c) <= 2**bits for c in ends)


def test_a_curve_is_stored_without_its_known_factors_and_one_stored_with_them_is_used(store, caplog):
    curve = orchestrator.spectral_curve("open", 3, 2)
    assert list(Store(store).names("curves/*")) == ["curves/open_M3_K2_cofactors"]
    assert SpectralCurve.from_stored(curve.sector, curve.stored).coefficients == curve.coefficients
    Store(store).path("curves/open_M3_K2_cofactors").unlink()
    Store(store).write("curves/open_M3_K2", {}, curve.stored)
    assert orchestrator.spectral_curve("open", 3, 2).coefficients == curve.coefficients
    assert list(Store(store).names("curves/*")) == ["curves/open_M3_K2"]
    assert "computed again" not in caplog.text


def test_a_run_that_stops_between_batches_resumes_without_repeating_a_prime(every_short_cut, monkeypatch):
    primes, real_run, real_extend = [], LocalPool.run, polynomial.extend_on

    def counting(pool, task, cancelled):
        if task.arguments[0] is polynomial.sector_polynomials and task.arguments[3].K == 3:
            result = real_run(pool, task, cancelled)
            primes.extend(case[0] for case in task.arguments[1])
            return result
        return real_run(pool, task, cancelled)

    def stopping(runner, table, *others):
        if len(table.rows) > 4 and len(table.columns) == 3 * 128 + 1:
            raise KeyboardInterrupt
        return real_extend(runner, table, *others)

    monkeypatch.setattr(LocalPool, "run", counting)
    monkeypatch.setattr(polynomial, "extend_on", stopping)
    with pytest.raises(KeyboardInterrupt):
        orchestrator.partition_function(3, 64, method="recurrence", channel="open", jobs=1)
    before = len(primes)
    monkeypatch.setattr(polynomial, "extend_on", real_extend)
    orchestrator.partition_function(3, 64, method="recurrence", channel="open", jobs=1)
    assert 4 < before < len(primes)
    work = Work(model_of().channel("open"), 3, (64,))
    assert tuple(primes) == own_primes(work, work.sectors[3], 64)


@pytest.mark.parametrize("delta", ["0", "1/2", "-1/2"])
def test_repeated_eigenvalues_are_parted_on_the_kernels(monkeypatch, delta):
    monkeypatch.setattr(costs, "is_built_plainly", lambda sector: False)
    sector = model_of(delta=delta).channel("open").sector(4, 3)
    assert building.build(INLINE, sector).residues(X, P) == building.cofactor_values(sector, X, P)
    assert modular_curve._RANKS[sector] > 0


def test_a_model_without_sectors_gives_zero():
    work = Work(model_of(delta=0).channel("open"), 2, (3,))
    assert (work.sectors, costs.method_cost(work, ()).seconds < 1) == ([], True)
    assert not any(computed_here(work)[3])
