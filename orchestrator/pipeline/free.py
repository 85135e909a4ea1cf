"""The step for Z with a free Delta or at weights, and its checks."""

import random
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any, cast

from flint import nmod

from orchestrator.answers.partition_function import (
    ComplexTerm,
    PartitionPolynomial,
    provenance_in,
    residue_with,
    value_of_terms,
)
from orchestrator.arithmetic.rationals import simplest
from orchestrator.base.tasks import MEGABYTE, Cost, Runner, Task
from orchestrator.engine.job import Job
from orchestrator.engine.store import Record
from orchestrator.errors import CheckError
from orchestrator.methods import free_variables
from orchestrator.methods.lattice.costs import plain_cost
from orchestrator.methods.method import CurveStore, ModularMethod
from orchestrator.models.interface.free import FreeModel
from orchestrator.pipeline import records
from orchestrator.pipeline.checkers import DEFINITION, Checker, LatticeChecker, Size, checkers
from orchestrator.pipeline.steps import Recorder, Step, checking_cost, compare, expectations

_DELTAS = range(2, 2**29)


@dataclass(frozen=True, kw_only=True)
class FreeStep(Step):
    """It has one length."""

    model: FreeModel

    @property
    def obstacle(self) -> str | None:
        method = self.method
        if not (isinstance(method, ModularMethod) and method.takes_one_prime(self.work)):
            return f"in the {self.route.channel} channel it works at one exact delta at a time"
        has_blocks = method.from_momenta and 0 not in self.model.weights[:2]
        if not self.model.variables and method.name != "lattice" and not has_blocks:
            return "it needs commuting transfer matrices, and weights a and b that are not 0"
        return None

    @property
    def chain(self) -> int:
        return self.lengths[0]

    def curves(self, stored: Collection[str]) -> list[str]:
        return []

    def estimate(self, stored: Collection[str]) -> Cost:
        cost = self._cost
        checking = checking_cost(self.method, self.work, cost.seconds) if self.model.variables else Cost()
        on_lattice = plain_cost(self.work) if self.model.weights else Cost()
        return replace(cost, held=200 * MEGABYTE + cost.held) + checking + on_lattice

    @property
    def _cost(self) -> Cost:
        if self.model.variables:
            return free_variables.estimate_polynomial(self.method, self.work, self.model)
        return free_variables.estimate_value(self.work, self.model, self.method.from_momenta)

    def _compute(self, job: Job, curves: CurveStore, provenance: Recorder) -> list[Record]:
        method, work, model, passed = self.method, self.work, self.model, []
        if model.variables:
            terms = free_variables.all_terms(job, method, work, model)
            passed = [*method.checks(work), "spare points"]
            if model.weights:
                passed += self._check_at_random_delta(job, _in_u_and_delta(terms))
                terms = [((a, b, 2 * c_squared), coefficient) for (a, b, c_squared), coefficient in terms]
            found = free_variables.substituted(terms, list(model.values.values()))
        else:
            number = free_variables.value(job, work, model, method.from_momenta)
            found = (((), (simplest(number.real), simplest(number.imag))),) if number else ()
        Z = PartitionPolynomial(*self.sizes[0], found, **provenance([]), model=model)
        if model.weights:
            passed += _check_on_lattice(job, Z)
        else:
            passed += self._check_at_random_delta(job, lambda u, delta, i: Z.value_modulo({"u": u, "delta": delta}, i))
        stored = [[*exponents, *records.packed(c)] for exponents, c in found]
        return [Record.of(replace(Z, **provenance([*dict.fromkeys(passed)])).record(), stored)]

    def _check_at_random_delta(self, runner: Runner, Z: Callable[[nmod, nmod, nmod], nmod]) -> list[str]:
        """Raise unless Z(u, Delta, i) passes the checks of an ordinary polynomial, at a random Delta."""
        delta = random.SystemRandom().choice(_DELTAS)
        there = replace(self.work, channel=self.model.at_delta(delta).channel(self.route.channel))
        expected = expectations(runner, self.method, there, self._cost.seconds, self.model.at)
        first, *others = compare(self.sizes[0], lambda u, i: Z(u, i * 0 + delta, i), expected)
        return [first, *(_with_delta(words, delta) for words in others)]

    def polynomial(self, record: Record) -> PartitionPolynomial:
        terms = tuple((tuple(map(int, row[:-2])), cast(Any, records.unpacked(row[-2:]))) for row in record.value())
        return PartitionPolynomial(*self.sizes[0], terms, **provenance_in(record.about), model=self.model)


def _in_u_and_delta(terms: Sequence[ComplexTerm]) -> Callable[[nmod, nmod, nmod], nmod]:
    """Z(u, Delta, i) from its terms in a, b and c^2."""
    return lambda u, delta, i: value_of_terms(terms, (u + i, u, i * i + (2 - 2 * delta) * u * (u + i)), residue_with(i))


def _check_on_lattice(runner: Runner, Z: PartitionPolynomial) -> list[str]:
    """Raise unless Z, as it is printed, agrees with the plain lattice."""
    checker = next(iter(checkers(LatticeChecker, Z.model.sample, Z.M, Z.N)))
    known = known_value(runner, Z.model, checker, (Z.M, Z.N))
    if Z.value_modulo(known.point, known.i) != known.value:
        raise CheckError(f"{Z.title} disagrees with {known.words[-1]}")
    return known.words


@dataclass(frozen=True)
class KnownValue:
    """Z at one point modulo a prime, and the checks that a comparison with it makes, in words."""

    point: dict[str, nmod]
    i: nmod
    value: nmod
    words: list[str]


def known_value(runner: Runner, model: FreeModel, checker: Checker, size: Size) -> KnownValue:
    """Z from the plain lattice, in the channel of a checker of the sample, once the definition has confirmed that."""
    _, length = checker.channel.width_and_length(*size)
    if not model.weights:
        delta = random.SystemRandom().choice(_DELTAS)
        checker = replace(checker, channel=model.at_delta(delta).channel(checker.channel.name))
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
            raise CheckError(f"{model.title(*short)} from the {checker} disagrees with {DEFINITION}")
    where = "" if length in confirmed else ", at M = {}, N = {}".format(*short)
    words = f"{checker} at a, b, c = {', '.join(map(str, weights))} modulo {p}"
    return KnownValue(point, i, found[size], [DEFINITION + where, words])


def _with_delta(words: str, delta: int) -> str:
    return words.replace(" at x", f" at delta = {delta}, x", 1)
