"""The step that computes, checks and stores one size of a `FreeModel`."""

from collections.abc import Collection
from dataclasses import dataclass, replace

from orchestrator.answers.partition_polynomial import ComplexTerm, PartitionPolynomial
from orchestrator.arithmetic.rationals import simplest
from orchestrator.base.tasks import MEGABYTE, Cost
from orchestrator.engine.job import Job
from orchestrator.farm import checks as ordinary_checks
from orchestrator.farm import records
from orchestrator.farm.free import checks, numbers, polynomials
from orchestrator.farm.requests import Route
from orchestrator.farm.steps import Recorder, Step, Storable
from orchestrator.methods.lattice.costs import plain_cost
from orchestrator.methods.method import CurveStore
from orchestrator.models.interface.free import FreeModel
from orchestrator.models.interface.model import Model


@dataclass(frozen=True, kw_only=True)
class FreeStep(Step):
    """It has one length."""

    model: FreeModel

    def curves(self, stored: Collection[str]) -> list[str]:
        return []

    def coordinator_memory(self, stored: Collection[str]) -> float:
        return 200 * MEGABYTE + self._cost.held

    def estimate(self, stored: Collection[str]) -> Cost:
        checking = (
            ordinary_checks.estimate(self.method, self.work, self._cost.seconds) if self.model.variables else Cost()
        )
        return replace(self._cost, held=0) + checking + (plain_cost(self.work) if self.model.weights else Cost())

    @property
    def _cost(self) -> Cost:
        if self.model.variables:
            return polynomials.estimate(self.method, self.work, self.model)
        return numbers.estimate(self.work, self.model, self.method.from_momenta)

    def _compute(self, job: Job, curves: CurveStore, record: Recorder) -> list[Storable]:
        method, work, model, seconds, passed = self.method, self.work, self.model, self._cost.seconds, []
        terms: list[ComplexTerm]
        if model.variables:
            terms = polynomials.all_terms(job, method, work, model)
            passed = [*method.checks(work), "spare points"]
            if model.weights:
                passed += checks.check_at_random_delta(job, method, work, model, checks.in_u_and_delta(terms), seconds)
                terms = [((a, b, 2 * c_squared), coefficient) for (a, b, c_squared), coefficient in terms]
            found = polynomials.substituted(terms, list(model.values.values()))
        else:
            number = numbers.value(job, work, model, method.from_momenta)
            found = (((), (simplest(number.real), simplest(number.imag))),) if number else ()
        Z = PartitionPolynomial(*self.sizes[0], found, **vars(self.route), checks=(), versions={}, model=model)
        if model.weights:
            passed += checks.check_on_lattice(job, Z)
        else:
            passed += checks.check_at_random_delta(
                job, method, work, model, lambda u, delta, i: Z.value_modulo({"u": u, "delta": delta}, i), seconds
            )
        stored = [[*exponents, *records.packed(c)] for exponents, c in found]
        return [(replace(Z, **record([*dict.fromkeys(passed)])).record(), stored)]


def step_of(route: Route, width: int, lengths: tuple[int, ...], model: Model) -> Step:
    """The kind of step that the model needs."""
    return (
        FreeStep(route, width, lengths, model=model)
        if isinstance(model, FreeModel)
        else Step(route, width, lengths, model)
    )
