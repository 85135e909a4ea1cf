"""Checks and stores Z with a free Delta or at weights."""

import random
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace

from flint import nmod

from orchestrator.answers.partition_function import ComplexTerm, PartitionPolynomial, residue_with, value_of_terms
from orchestrator.arithmetic.rationals import simplest
from orchestrator.base.tasks import MEGABYTE, Cost, Runner, Task
from orchestrator.engine.job import Job
from orchestrator.errors import CheckError
from orchestrator.methods import free_variables
from orchestrator.methods.lattice.costs import plain_cost
from orchestrator.methods.method import CurveStore, Method, Work
from orchestrator.models.interface.free import FreeModel
from orchestrator.models.interface.model import Model
from orchestrator.pipeline import checks, records
from orchestrator.pipeline import checks as ordinary_checks
from orchestrator.pipeline.checks import Checker, LatticeChecker, Size
from orchestrator.pipeline.requests import Route
from orchestrator.pipeline.steps import Recorder, Step, Storable

# --- Checks Z with a free Delta or at weights, at a random value of each variable modulo a random prime.

_DELTAS = range(2, 2**29)


@dataclass(frozen=True)
class KnownValue:
    """Z at one point modulo a prime, and the checks that a comparison with it makes, in words."""

    point: dict[str, nmod]
    i: nmod
    value: nmod
    words: list[str]


def random_delta() -> int:
    return random.SystemRandom().choice(_DELTAS)


def check_at_random_delta(
    runner: Runner, method: Method, work: Work, model: FreeModel, Z: Callable[[nmod, nmod, nmod], nmod], seconds: float
) -> list[str]:
    """Raise unless Z(u, Delta, i) passes the checks of an ordinary polynomial, at a random Delta."""
    delta, (size,) = random_delta(), work.sizes
    there = replace(work, channel=model.at_delta(delta).channel(work.channel.name))
    expected = checks.expectations(runner, method, there, seconds, model.at)
    first, *others = checks.compare({size: lambda u, i: Z(u, i * 0 + delta, i)}, expected)[size]
    return [first, *(_with_delta(words, delta) for words in others)]


def in_u_and_delta(terms: Sequence[ComplexTerm]) -> Callable[[nmod, nmod, nmod], nmod]:
    """Z(u, Delta, i) from its terms in a, b and c^2."""
    return lambda u, delta, i: value_of_terms(terms, (u + i, u, i * i + (2 - 2 * delta) * u * (u + i)), residue_with(i))


def check_on_lattice(runner: Runner, Z: PartitionPolynomial) -> list[str]:
    """Raise unless Z, as it is printed, agrees with the plain lattice."""
    checker = next(iter(checks.checkers(LatticeChecker, Z.model.sample, Z.M, Z.N)))
    known = known_value(runner, Z.model, checker, (Z.M, Z.N))
    if Z.value_modulo(known.point, known.i) != known.value:
        raise CheckError(f"{Z.title} disagrees with {known.words[-1]}")
    return known.words


def known_value(runner: Runner, model: FreeModel, checker: Checker, size: Size) -> KnownValue:
    """Z from the plain lattice, in the channel of a checker of the sample, once the definition has confirmed that."""
    _, length = checker.channel.width_and_length(*size)
    if not model.weights:
        checker = replace(checker, channel=model.at_delta(delta := random_delta()).channel(checker.channel.name))
        u, i = checker.random_point(model.at)
        value = checker.values(runner, [length], u, i)[0][size]
        return KnownValue({"u": u, "delta": i * 0 + delta}, i, value, [_with_delta(checker.words(u, i), delta)])
    while not model.bad_primes % (i := checker.random_point()[1]).modulus():
        continue
    p, draw = i.modulus(), random.SystemRandom().randrange
    point = {name: i * 0 + draw(p) if value is None else value.residue(i) for name, value in model.values.items()}
    confirmed, weights = checker.confirmed_lengths([length]), list(point.values())
    work, definition = checker.work(sorted({*confirmed, length})), model.sample.definition
    cost, arguments = checker.estimate(work.lengths), (p, list(map(int, weights)), work, model)
    (residues,) = runner.map(
        [Task(free_variables.lattice_residues, arguments, cost.seconds, cost.memory, checkpoint=False)]
    )
    found = dict(zip(work.sizes, (nmod(r, p) for r in residues), strict=True))
    for short in (checker.channel.size(checker.width, n) for n in confirmed):
        if found[short] != definition.value_at_weights(*short, *weights):
            raise CheckError(f"{model.title(*short)} from the {checker} disagrees with {checks.DEFINITION}")
    where = "" if length in confirmed else ", at M = {}, N = {}".format(*short)
    words = f"{checker} at a, b, c = {', '.join(map(str, weights))} modulo {p}"
    return KnownValue(point, i, found[size], [checks.DEFINITION + where, words])


def _with_delta(words: str, delta: int) -> str:
    return words.replace(" at x", f" at delta = {delta}, x", 1)


# --- The step that computes, checks and stores one size of a `FreeModel`.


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
            return free_variables.estimate_polynomial(self.method, self.work, self.model)
        return free_variables.estimate_value(self.work, self.model, self.method.from_momenta)

    def _compute(self, job: Job, curves: CurveStore, record: Recorder) -> list[Storable]:
        method, work, model, seconds, passed = self.method, self.work, self.model, self._cost.seconds, []
        terms: list[ComplexTerm]
        if model.variables:
            terms = free_variables.all_terms(job, method, work, model)
            passed = [*method.checks(work), "spare points"]
            if model.weights:
                passed += check_at_random_delta(job, method, work, model, in_u_and_delta(terms), seconds)
                terms = [((a, b, 2 * c_squared), coefficient) for (a, b, c_squared), coefficient in terms]
            found = free_variables.substituted(terms, list(model.values.values()))
        else:
            number = free_variables.value(job, work, model, method.from_momenta)
            found = (((), (simplest(number.real), simplest(number.imag))),) if number else ()
        Z = PartitionPolynomial(*self.sizes[0], found, **vars(self.route), checks=(), versions={}, model=model)
        if model.weights:
            passed += check_on_lattice(job, Z)
        else:
            passed += check_at_random_delta(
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
