"""A step: the lengths that one route computes together at one width. It names, prices, computes and loads them.

Each result is checked in its final form, from the side that did not compute it, before it is stored.
"""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

from flint import nmod
from gmpy2 import mpz

from orchestrator.answers import PartitionFunction, Provenance, provenance_in, versions_with
from orchestrator.arithmetic import exact_point
from orchestrator.arithmetic.numbers import GaussianRational
from orchestrator.arithmetic.rationals import Gaussian, Rational
from orchestrator.base.tasks import MEGABYTE, Cost, Runner, Task
from orchestrator.engine.store import Record, Store
from orchestrator.engine.workspace import STATE, Job, Workspace
from orchestrator.errors import CheckError
from orchestrator.methods.groebner import scripts
from orchestrator.methods.groebner.scripts import pole
from orchestrator.methods.method import CurveStore, Method, Work
from orchestrator.methods.recurrence.costs import curve_bytes
from orchestrator.methods.table import method_for
from orchestrator.models.catalogue import model_of
from orchestrator.models.families.cylinder.model import PAPER
from orchestrator.models.interface.model import Model
from orchestrator.pipeline import records
from orchestrator.pipeline.checkers import DEFINITION, Checker, LatticeChecker, SingularChecker, Size, checkers

_MEAN_TO_PEAK = 0.72
"""The ratio for the coefficients' lengths, which follow a binomial's."""
_STORING_SECONDS_PER_BYTE = 6e-8
"""With receiving, checking and printing."""
_COPIES_IN_MEMORY = 6

Recorder = Callable[[list[str]], Provenance]
"""Gives a result's provenance, from the checks that it has passed."""


@dataclass(frozen=True, order=True)
class Route:
    method: str
    channel: str
    recipe: str = "tuned"

    def __str__(self) -> str:
        return f"{self.method}, {self.channel} channel" + (", paper's recipe" if self.recipe == "paper" else "")


@dataclass(frozen=True)
class Step:
    """This class gives polynomials in u. Its subclasses give a value, and a polynomial in other variables."""

    route: Route
    width: int
    lengths: tuple[int, ...]
    """The lengths ascend."""
    model: Model = PAPER
    has_one_length = False

    @property
    def method(self) -> Method:
        return method_for(self.route.method, self.work.channel)

    @property
    def work(self) -> Work:
        return Work(self.model.channel(self.route.channel), self.width, self.lengths, self.route.recipe)

    @property
    def sizes(self) -> list[tuple[int, int]]:
        return self.work.sizes

    @property
    def name(self) -> str:
        (M, N), route = self.sizes[-1], self.route
        others = "_" + hashlib.sha256(repr(self.lengths).encode()).hexdigest()[:8] if len(self.lengths) > 1 else ""
        return records.with_model(self.model, f"M{M}_N{N}_{route.method}_{route.channel}_{route.recipe}{others}")

    @property
    def label(self) -> str:
        shorter = len(self.lengths) - 1
        return self.model.title(*self.sizes[-1]) + (f" and {shorter} shorter" if shorter else "")

    @property
    def result_names(self) -> list[str]:
        folder, route = records.folder_of(self.model), self.route
        return [f"{folder}polynomials/M{M}_N{N}_{route.method}_{route.channel}_{route.recipe}" for M, N in self.sizes]

    @property
    def result_bytes(self) -> float:
        work = self.work
        return sum(work.degree(n) * (_MEAN_TO_PEAK * work.bound(n).bits / 8 + 4) + 500 for n in self.lengths)

    def curves(self, stored: Collection[str]) -> list[str]:
        """The names of the spectral curves that it uses."""
        return [sector.name for sector in self.method.curves(self.work, stored)]

    def needs_kernels(self, stored: Collection[str]) -> bool:
        return self.method.needs_kernels or bool(self.curves(stored))

    @property
    def obstacle(self) -> str | None:
        """Why it cannot be done at any cost, if so."""
        return self.method.obstacle(self.work)

    @property
    def pole(self) -> str | None:
        """Why the whole polynomial must be found in its place, if so."""
        return None

    @property
    def chain(self) -> int | None:
        """Steps that differ only in their lengths become one if this is the same."""
        return self.lengths[0] if self.has_one_length else self.method.chain(self.lengths[-1])

    def estimate(self, stored: Collection[str]) -> Cost:
        """The step's cost with its checks, given the names of the spectral curves at hand."""
        cost = self.method.estimate(self.work, stored)
        curves = sum(map(curve_bytes, self.method.curves(self.work, stored)))
        held = 200 * MEGABYTE + _COPIES_IN_MEMORY * (self.result_bytes + curves)
        seconds = 0.02 + _STORING_SECONDS_PER_BYTE * self.result_bytes
        storing = Cost(seconds, disk=self.result_bytes, held=held, serial=seconds)
        return cost + checking_cost(self.method, self.work, cost.seconds) + storing

    def accepts(self, record: Record | None, prove: bool) -> bool:
        """Whether a stored result will do. With `prove`, none from an unproved spectral curve does."""
        if not (record and prove):
            return record is not None
        checks = record.about["checks"]
        # Early releases said nothing of a curve's standing.
        is_silent = self.method.needs_proof(self.work) and "spectral curve proved" not in checks
        return not is_silent and "spectral curve checked" not in checks

    def run(self, workspace: Workspace, seconds: float) -> None:
        """Compute, check and store, unless another command has done so in the meantime."""

        def compute(job: Job) -> list[Record]:
            curves = CurveStore(records.stored_curves(workspace.store), partial(records.obtain_curve, workspace, job))
            return self._compute(job, curves, partial(self._provenance, workspace, curves))

        def usable(record: Record) -> bool:
            return not workspace.settings.keep_scripts and self.accepts(record, workspace.settings.prove)

        job = workspace.job(self.name, self.label, seconds, **self._about())
        # The plan has already warned of any damage.
        workspace.store.read_or_compute(self.result_names, job, compute, usable=usable, quiet=True)

    def _compute(self, job: Job, curves: CurveStore, provenance: Recorder) -> list[Record]:
        """The checked result at each length."""
        method, work = self.method, self.work
        seconds = method.estimate(work, curves.stored).seconds
        expect = partial(expectations, job, method, work, seconds)
        expected, by_length = job.together([expect, partial(method.compute, job, work, curves)])
        blanks = [PartitionFunction(*size, (), **vars(self.route), model=self.model) for size in self.sizes]
        memory = 100 * MEGABYTE + _COPIES_IN_MEMORY * self.result_bytes
        tasks = (
            Task(_checked, (Z, by_length[length], expected), 0, memory, checkpoint=False)
            for Z, length in zip(blanks, self.lengths, strict=True)
        )
        return [
            Record.of(replace(Z, **provenance([*method.checks(work), *passed])).record(), packed)
            for Z, (passed, packed) in zip(blanks, job.map(tasks), strict=True)
        ]

    def _provenance(self, workspace: Workspace, curves: CurveStore, passed: list[str]) -> Provenance:
        took_part = self.method.from_bethe_equations(self.work) or any(w.startswith("Singular") for w in passed)
        versions = versions_with(workspace.executor.singular_version() if took_part else None)
        return provenance_in(vars(self.route) | {"checks": (*curves.checks, *passed), "versions": versions})

    def polynomial(self, record: Record) -> Any:
        """The polynomial in the record of a step of one length."""
        z = records.unpacked(record.value())
        return PartitionFunction(*self.sizes[0], z, **provenance_in(record.about), model=self.model)

    def _about(self) -> dict[str, Any]:
        """The step's fields in its job's state. Release 1.0.0 would take any at the top for the paper's model."""
        about = {"sizes": self.sizes, **vars(self.route)}
        return {"step": about | {"parameters": self.model.parameters}} if self.model.parameters else about

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Self | None:
        """The step that a job's state describes, or None for a job that is no step."""
        about = state.get("step", state)
        if "method" not in about:
            return None
        route = Route(about["method"], about["channel"], about["recipe"])
        model = model_of(**about.get("parameters", {}))
        channel = model.channel(route.channel)
        widths, lengths = zip(*(channel.width_and_length(*size) for size in about["sizes"]), strict=True)
        return cls(route, widths[0], lengths, model)


def begun_steps(store: Store) -> Iterator[tuple[Step, str | None]]:
    """The steps that have a folder of checkpoints, each with the error that ended it, if one did."""
    for name in store.names(f"jobs/*/{STATE}"):
        if (record := store.read(name, quiet=True)) and (step := Step.from_state(record.about)):
            yield step, record.about["error"]


# --- The check. A wrong polynomial of degree d passes it, at a random point modulo p, with a chance of about d / p.

ALWAYS_AFFORDABLE_SECONDS = 30.0


def choose_checkers(method: Method, work: Work, seconds: float, at: Gaussian | None = None) -> dict[Checker, list[int]]:
    """Who checks which of their own lengths, after a computation of this many seconds, anywhere or `at` one point.

    Where Singular degenerates or would cost more than both the computation and the plain lattice, that stands in:
    in another channel if that is affordable.
    """
    chosen = defaultdict(list)
    for size in work.sizes:
        lattice = checkers(LatticeChecker, work.channel.model, *size)
        budget, preferred = max(seconds, min(lattice.values()), ALWAYS_AFFORDABLE_SECONDS), {}
        if not method.from_bethe_equations(work):
            crosswise = {checker: cost for checker, cost in lattice.items() if checker.channel != work.channel}
            singular = checkers(SingularChecker, work.channel.model, *size)
            preferred = {c: cost for c, cost in singular.items() if not (at and pole(c.work([1]), at))} | crosswise
        checker = next((c for c, cost in preferred.items() if cost <= budget), next(iter(lattice)))
        chosen[checker].append(checker.channel.width_and_length(*size)[1])
    return chosen


def checking_cost(method: Method, work: Work, seconds: float, at: Gaussian | None = None) -> Cost:
    chosen = choose_checkers(method, work, seconds, at).items()
    return sum((c.estimate(lengths) for c, lengths in chosen for _ in range(c.point_count(lengths))), Cost())


@dataclass(frozen=True)
class Expectation:
    """What Z must be at one size and point, modulo a prime."""

    size: Size
    residues: tuple[int, int, int]
    """Those of u, i and Z."""
    p: int
    source: str
    """The side and the point, in words."""
    checks: tuple[str, str]
    """What a record says of the definition, and of the side."""


def expectations(
    runner: Runner, method: Method, work: Work, seconds: float, at: GaussianRational | None = None
) -> list[Expectation]:
    """Z at a random u, or at u = `at`, from the other side than this method, whose work takes about so many seconds.

    They owe nothing to that work, and so can be found beside it.
    """
    x = None if at is None else exact_point.x_of(at)

    def at_one_point(checker: Checker, lengths: list[int], number: int) -> list[Expectation]:
        ((u, i, p),) = runner.map([Task(_drawn_point, (checker, at, number), 0)])
        u, i = nmod(u, p), nmod(i, p)
        expected, confirmed = checker.values(runner, lengths, u, i)
        source, elsewhere = checker.words(u, i), ", at M = {}, N = {}".format(*confirmed[-1])
        side = source + _standing_in(checker, method, work, x)
        words = {size: (DEFINITION + elsewhere * (size not in confirmed), side) for size in expected}
        return [Expectation(size, (int(u), int(i), int(Z)), p, source, words[size]) for size, Z in expected.items()]

    chosen = choose_checkers(method, work, seconds, x).items()
    branches = [partial(at_one_point, c, lengths, n) for c, lengths in chosen for n in range(c.point_count(lengths))]
    return [expectation for found in runner.together(branches) for expectation in found]


def _drawn_point(checker: Checker, at: GaussianRational | None, _number: int) -> tuple[int, int, int]:
    """A task, so that its checkpoint lets a resumed run go on with the same point."""
    u, i = checker.random_point(at)
    return int(u), int(i), u.modulus()


def compare(size: Size, Z: Callable[[nmod, nmod], nmod], expected: Sequence[Expectation]) -> list[str]:
    """Raise unless Z, given the residues of u and i, is as expected at this size. Returns the checks, in words."""
    here = [one for one in expected if one.size == size]
    for one in here:
        u, i, value = (nmod(residue, one.p) for residue in one.residues)
        if Z(u, i) != value:
            raise CheckError("the result for M = {}, N = {} disagrees with {}".format(*size, one.source))
    return [here[0].checks[0], *(one.checks[1] for one in here)]


def _checked(
    blank: PartitionFunction, coefficients: Iterable[Rational], expected: Sequence[Expectation]
) -> tuple[list[str], Record]:
    """The checks that a polynomial passes with these coefficients, and those as the store holds them."""
    z, size = list(coefficients), (blank.M, blank.N)
    degree = max((power for power, coefficient in enumerate(z) if coefficient), default=0)
    Z = replace(blank, z=tuple(z[: degree + 1]) or (mpz(0),))
    if identity := Z.model.broken_identity(*size, Z.z):
        raise CheckError(f"the result for M = {Z.M}, N = {Z.N} breaks the rule that {identity}")
    return ["exact identities of z", *compare(size, Z.value_modulo, expected)], Record.of({}, records.packed(Z.z))


def _standing_in(checker: Checker, method: Method, work: Work, at: Gaussian | None = None) -> str:
    """What the record adds when the lattice checks the lattice."""
    if isinstance(checker, SingularChecker) or method.from_bethe_equations(work):
        return ""
    reason = scripts.degeneracy(work) or (at and pole(work, at))
    return ", standing in for Singular, " + (f"since {reason}" if reason else "which would cost more")
