"""Z with a free Delta or at the weights a, b and c, by any method: its step, its checks, and its computation."""

import random
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate, repeat
from math import lcm
from operator import mul
from typing import Any, cast

import numpy as np
from flint import fmpq_poly, nmod, nmod_poly
from gmpy2 import mpq, mpz
from numpy.typing import NDArray

from orchestrator import answers
from orchestrator.answers import ComplexTerm, PartitionPolynomial, residue_with, value_of_terms
from orchestrator.arithmetic import exact_point, remainders
from orchestrator.arithmetic.factored import Bound, Factored
from orchestrator.arithmetic.interpolation import interpolate_columns
from orchestrator.arithmetic.numbers import GaussianRational
from orchestrator.arithmetic.primes import PRIME_BITS, kernel_prime_count, kernel_primes, small_primes
from orchestrator.arithmetic.rationals import Gaussian, root_above, simplest
from orchestrator.arithmetic.remainders import ResidueTable, combine_on, combine_seconds, integers_in, tabulate
from orchestrator.base.tasks import MEGABYTE, Cost, Runner, Task
from orchestrator.engine.store import Record
from orchestrator.engine.workspace import Job
from orchestrator.errors import CheckError
from orchestrator.methods.lattice import direct
from orchestrator.methods.lattice.costs import plain_cost
from orchestrator.methods.method import CurveStore, Method, ModularMethod, Work
from orchestrator.methods.recurrence.method import homogeneous_residues, splitting_cost
from orchestrator.methods.table import method_for
from orchestrator.models.interface.circuit import Circuit, Gate, GatheringGate
from orchestrator.models.interface.model import FreeModel
from orchestrator.pipeline import records
from orchestrator.pipeline.checkers import DEFINITION, Checker, LatticeChecker, Size, checkers
from orchestrator.pipeline.steps import Recorder, Step, checking_cost, compare, expectations

_DELTAS = range(2, 2**29)


@dataclass(frozen=True, kw_only=True)
class FreeStep(Step):
    """It gives a `PartitionPolynomial`, which at three exact weights is a constant."""

    model: FreeModel
    has_one_length = True

    @property
    def obstacle(self) -> str | None:
        method = self.method
        if not (isinstance(method, ModularMethod) and method.takes_one_prime(self.work)):
            return f"in the {self.route.channel} channel it works at one exact delta at a time"
        has_blocks = method.from_momenta and 0 not in self.model.weights[:2]
        if not self.model.variables and method.name != "lattice" and not has_blocks:
            return "it needs commuting transfer matrices, and weights a and b that are not 0"
        return None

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
            return _estimate_polynomial(self.method, self.work, self.model)
        return _estimate_value(self.work, self.model, self.method.from_momenta)

    def _compute(self, job: Job, curves: CurveStore, provenance: Recorder) -> list[Record]:
        method, work, model, passed = self.method, self.work, self.model, []
        if model.variables:
            terms = _all_terms(job, method, work, model)
            passed = [*method.checks(work), "spare points"]
            if model.weights:
                passed += self._check_at_random_delta(job, _in_u_and_delta(terms))
                terms = [((a, b, 2 * c_squared), coefficient) for (a, b, c_squared), coefficient in terms]
            found = _substituted(terms, list(model.values.values()))
        else:
            number = _value_at_weights(job, work, model, method.from_momenta)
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
        return PartitionPolynomial(*self.sizes[0], terms, **answers.provenance_in(record.about), model=self.model)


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
    (residues,) = runner.map([Task(_lattice_residues, arguments, cost.seconds, cost.memory, checkpoint=False)])
    found = dict(zip(work.sizes, (nmod(r, p) for r in residues), strict=True))
    for short in (checker.channel.size(checker.width, n) for n in confirmed):
        if found[short] != definition.value_at_weights(*short, *weights):
            raise CheckError(f"{model.title(*short)} from the {checker} disagrees with {DEFINITION}")
    where = "" if length in confirmed else ", at M = {}, N = {}".format(*short)
    words = f"{checker} at a, b, c = {', '.join(map(str, weights))} modulo {p}"
    return KnownValue(point, i, found[size], [DEFINITION + where, words])


def _with_delta(words: str, delta: int) -> str:
    return words.replace(" at x", f" at delta = {delta}, x", 1)


# --- Z in x and Delta, or in a, b and c: z modulo each prime at n = 2 Delta = 3, 4, ..., interpolated and lifted once.

_FIRST_N = 3
"""From here on no Delta is special."""
_CALL_SECONDS = 2e-3
"""The time for setting up one Delta modulo one prime."""
_ENTRY_SECONDS = 3e-6
"""The time for interpolating one coefficient modulo one prime, mostly in passing it to FLINT and back."""
_TERM_SECONDS, _TERM_BYTES = 4e-5, 500
"""The time and the memory, beside its digits, of one term in the coordinator."""


def _estimate_polynomial(method: Method, work: Work, model: FreeModel) -> Cost:
    (size,), whole = work.sizes, method.estimate(work, ())
    deltas, primes = model.sample.delta_degree(*size) + 2, kernel_prime_count(model.bound(*size).bits)
    terms, each = deltas * (model.degree(*size) + 1), whole.seconds / work.prime_count(work.longest) + _CALL_SECONDS
    seconds = primes * (deltas * each + terms * _ENTRY_SECONDS) + combine_seconds(terms, primes) + terms * _TERM_SECONDS
    memory = max(whole.memory, 200 * MEGABYTE + 200 * terms)
    held = 200 * MEGABYTE + terms * (_TERM_BYTES + 40 * primes)
    return Cost(seconds, memory, 22 * terms * primes, held=held, serial=terms * _TERM_SECONDS)


def _all_terms(runner: Runner, method: Method, work: Work, model: FreeModel) -> list[ComplexTerm]:
    """Z in u and Delta, or in a, b and c^2 if the model has weights."""
    (size,), cost = work.sizes, _estimate_polynomial(method, work, model)
    bound, V, powers = model.bound(*size), model.vertices(*size), model.sample.delta_degree(*size) + 1
    primes = kernel_primes(bound.bits, model.bad_primes, *work.channel.splitting(work.width))
    # The primes of one Delta go together, and so share its circuits. One Delta is to spare.
    cases = [(p, _FIRST_N + j) for j in range(powers + 1) for p in primes]
    (values,) = tabulate(runner, _at_one_delta, dict(enumerate(cases)), (method.name, work, model), cost)
    rows = [values.part(range(row, row + 1)) for row in values.rows]
    by_prime = ((p, rows[k :: len(primes)], bool(model.weights)) for k, p in enumerate(primes))
    tasks = (Task(_interpolated, arguments, 0, cost.memory, keep=True) for arguments in by_prime)
    table = ResidueTable.stacked(row for (row,) in runner.map(tasks))
    terms, denominator = list[ComplexTerm](), bound.whole_denominator
    for index, whole in enumerate(integers_in(combine_on(runner, [table], primes))):
        if whole:
            (j, m), c = divmod(index, len(values.columns)), simplest(mpq(whole, denominator))
            if model.weights:
                terms.append(((V - 2 * j - m, m, j), (c, mpz(0))))
            else:
                terms.append(((m, j), answers.times_power_of_i(simplest(c * 2**j), V - m)))
    return terms


def _substituted(terms: Sequence[ComplexTerm], values: Sequence[GaussianRational | None]) -> tuple[ComplexTerm, ...]:
    """The terms, by falling exponents, that are left when each variable with a value takes it."""
    one, totals = Gaussian(mpz(1), mpz(0)), defaultdict[answers.Multidegree, Gaussian](lambda: Gaussian(mpz(0), mpz(0)))
    powers = {
        k: list(accumulate(repeat(Gaussian(z.real, z.imag), max(e[k] for e, _ in terms)), mul, initial=one))
        for k, z in enumerate(values)
        if z is not None and terms
    }
    if not powers:
        return tuple(sorted(terms, reverse=True))
    for exponents, c in terms:
        term = Gaussian(*c)
        for k, table in powers.items():
            term *= table[exponents[k]]
        totals[tuple(e for k, e in enumerate(exponents) if k not in powers)] += term
    left = ((e, (simplest(mpq(c.real)), simplest(mpq(c.imag)))) for e, c in totals.items() if c)
    return tuple(sorted(left, reverse=True))


def _at_one_delta(p: int, n: int, method: str, work: Work, model: FreeModel) -> list[NDArray[np.int64]]:
    channel = model.at_delta(mpq(n, 2)).channel(work.channel.name)
    modular = method_for(method, channel)
    assert isinstance(modular, ModularMethod)
    return [modular.polynomial_modulo(p, Work(channel, work.width, work.lengths))]


def _interpolated(p: int, rows: Sequence[ResidueTable], in_weights: bool) -> list[NDArray[np.int64]]:
    """From [Delta, m], the coefficients of n^j x^m, or of c^(2j) b^m with the power of a that is left, end to end."""
    values, count = np.vstack([row.read() for row in rows]), len(rows)
    solved = interpolate_columns(range(_FIRST_N, _FIRST_N + count), values.tolist(), p)
    *table, spare = np.array(list(map(int, solved.entries()))).reshape(values.shape)
    if spare.any():
        raise CheckError(f"values modulo {p} do not lie on a polynomial of degree {count - 2} in delta")
    return [(_in_weights(table, p) if in_weights else np.array(table)).reshape(1, -1)]


def _in_weights(table: Sequence[NDArray[np.int64]], p: int) -> NDArray[np.int64]:
    """At a = 1, x is b / (1 - b), and n b is 1 + b^2 - c^2. Horner's scheme in the latter takes only sums."""
    terms, total = len(table[0]), np.zeros((len(table), len(table[0])), np.int64)
    for j, row in reversed(list(enumerate(table))):
        part = total[: len(table) - j]
        before = part.copy()
        part[:, 2:] += before[:, :-2]
        part[1:] -= before[:-1]
        # Each power of n comes with one of b, and the sum of z_m b^m (1 - b)^(V-m) is a reversed Taylor shift.
        in_b = nmod_poly(row[::-1].tolist(), p)(nmod_poly([-1, 1], p)).reverse(terms - 1).right_shift(j)
        part[0, : in_b.length()] += np.array(list(map(int, in_b.coeffs())), np.int64)
        part %= p
    return total


# --- Z at three exact weights, modulo primes and without a polynomial. A weight may be zero, and a may equal b.


def _estimate_value(work: Work, model: FreeModel, by_momenta: bool) -> Cost:
    each = splitting_cost(work) if by_momenta else plain_cost(work)
    size = PRIME_BITS if by_momenta else direct.PRIME_BITS
    bits = _bound(work, model).bits
    return Cost(exact_point.images(_unit(model)) * (bits // size + 1) * each.seconds, each.memory, held=2 * bits)


def _value_at_weights(runner: Runner, work: Work, model: FreeModel, by_momenta: bool) -> Gaussian:
    """Z from the blocks of one momentum, which need a Delta and so a b != 0, or else from the plain lattice."""
    (a, b, _), bound, (order, radicand) = _weights(model), _bound(work, model), work.channel.splitting(work.width)
    if by_momenta:
        primes = kernel_primes(bound.bits, model.bad_primes * int((a * b).norm.numerator), order, radicand)
    else:
        primes = small_primes(direct.PRIME_BITS, bound.bits, model.bad_primes, lcm(4, order), radicand)
    function, cost = _by_momenta if by_momenta else _plainly, _estimate_value(work, model, by_momenta)
    residues = partial(remainders.map_primes, runner, function, common=(work, model), cost=cost)
    return exact_point.lift(_unit(model), bound, 0, primes, residues)


def _lattice_residues(p: int, weights: Sequence[int], work: Work, model: FreeModel) -> list[int]:
    """Z at these weights modulo p < 2^31, for each length, from circuits whose gates are constants."""

    def number(weight: fmpq_poly) -> int:
        return int(model.weighted.weight_at(weight, *(nmod(w, p) for w in weights)))

    def constant(gate: Gate) -> Gate:
        identity = Factored.linear(number(gate.identity.expanded()))
        numbers = [fmpq_poly(number(w)) for w in gate.weights]
        if isinstance(gate, GatheringGate):
            return replace(gate, identity=identity, keep=numbers[0], gain=numbers[1])
        return replace(gate, identity=identity, weights=(numbers[0], numbers[1], numbers[2], numbers[3]))

    def at_weights(circuit: Circuit) -> Circuit:
        return replace(circuit, layers=tuple(tuple(map(constant, layer)) for layer in circuit.layers))

    return direct.partial_residues(work, list(work.channel.lattice_terms(work.width)), 0, p, at_weights)


def _weights(model: FreeModel) -> list[Gaussian]:
    return [Gaussian(w.real, w.imag) for w in model.weights if w is not None]


def _unit(model: FreeModel) -> Gaussian:
    """i, whose two images each prime then takes, or 0 if the weights are real."""
    return Gaussian(mpq(0), mpq(any(w.imag for w in _weights(model))))


def _bound(work: Work, model: FreeModel) -> Bound:
    """The weights are made whole first, so that their moduli round well."""
    (size,), weights = work.sizes, _weights(model)
    common = lcm(*map(exact_point.denominator, weights))
    moduli = (root_above(w.norm * common**2) for w in weights)
    clearing = Factored.linear(common) ** model.vertices(*size)
    if not any(weights):
        return Bound(clearing)
    return Bound(model.weighted.weights_norm(*size, *moduli) / clearing, model.bound(*size).denominator * clearing)


def _residues(model: FreeModel, p: int, i: int) -> list[int]:
    return [int(w.residue(nmod(i, p))) for w in model.weights if w is not None]


def _plainly(p: int, i: int, work: Work, model: FreeModel) -> int:
    return _lattice_residues(p, _residues(model, p, i), work, model)[0]


def _by_momenta(p: int, i: int, work: Work, model: FreeModel) -> int:
    """A real Delta serves all primes, which then share its circuits. Its residue would serve as well."""
    a, b, c = _weights(model)
    delta = ((a * a + b * b - c * c) * Gaussian((a * b).real, -(a * b).imag)).scaled(1 / (2 * (a * b).norm))
    # One sector at Delta = 1 would lose its descendants.
    is_usable = not delta.imag and (delta.real != 1 or model.magnons is None)
    taken = delta.real if is_usable else int(GaussianRational(delta.real, delta.imag).residue(nmod(i, p))) + p
    channel = model.at_delta(taken).channel(work.channel.name)
    first, second, _ = _residues(model, p, i)
    return homogeneous_residues(p, [(second, first - second)], replace(work, channel=channel))[0]
