"""`sum_over_solutions`: reads the problem, and takes its sums from the store or has them found, checked and stored."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any, cast

from gmpy2 import mpz

from orchestrator.algebra.solutions import Approximation
from orchestrator.base.files import PathLike, user_path
from orchestrator.engine.settings import Options
from orchestrator.engine.store import log
from orchestrator.engine.workspace import Workspace
from orchestrator.errors import CheckError, InputError, TooLargeError
from orchestrator.pipeline.records import packed, unpacked
from orchestrator.sums import checks, listing
from orchestrator.sums.pipeline import Pipeline, Probe
from orchestrator.sums.problem import KEYS, Problem
from orchestrator.sums.reconstruction import RationalFunction
from orchestrator.sums.result import SumOverSolutions
from orchestrator.text.inputs import digit_count, known_keys, read_toml
from orchestrator.text.units import duration
from orchestrator.version import __version__

_ZERO = RationalFunction(((mpz(0), mpz(0)),), ((mpz(1), mpz(0)),))


def sum_over_solutions(
    file: PathLike | None = None, *, at: Any = None, solutions: bool = False, digits: int = 15, **keywords: Any
) -> SumOverSolutions:
    """The sum of weight * F^N over the solutions of the equations in a TOML file, or of those given by its keys.

    Keys given here take the place of the file's. `at` is a value of the parameter, and with `solutions` they are
    listed, to `digits` decimal places.
    """
    (problem, options), digits = _problem(file, at, keywords), digit_count(digits)
    if solutions and problem.polynomials.has_parameter:
        raise InputError(f"the solutions depend on {problem.parameter}; give it a value with --at")
    with Workspace(options) as workspace:
        found = _stored(workspace, problem) or _computed(workspace, problem)
        if solutions:
            found = _with_solutions(workspace, problem, found, digits)
    symbol = keywords.get("parameter")
    return replace(found, symbol=symbol) if hasattr(symbol, "is_Symbol") else found


@dataclass(frozen=True)
class SumPlan:
    """What is known of a sum before it is computed. Its degrees and heights are not."""

    count: int
    stored: bool
    route: str
    point_seconds: float

    def as_json(self) -> dict[str, Any]:
        return dict(vars(self))

    def __str__(self) -> str:
        if self.stored:
            return f"{self.count:,} solutions; the sums are stored"
        point = f"{1000 * self.point_seconds:.0f} ms" if self.point_seconds < 1 else duration(self.point_seconds)
        return f"{self.count:,} solutions; {self.route}; about {point} for each point modulo each prime"


def plan_sum(file: PathLike | None = None, *, at: Any = None, **keywords: Any) -> SumPlan:
    """What `sum_over_solutions` would do. It solves the system at three points to find out."""
    problem, options = _problem(file, at, keywords)
    with Workspace(options) as workspace:
        if found := _stored(workspace, problem):
            return SumPlan(found.count, True, "", 0.0)
        with workspace.job(f"{_name(problem)}_plan", "probing the equations", 0) as job:
            return _plan(problem, Probe.of(job, problem.polynomials.eliminated(), _name(problem)))


def _plan(problem: Problem, probe: Probe) -> SumPlan:
    route = "F's characteristic polynomial" if _takes_series(problem, probe) else "binary powers of F"
    return SumPlan(probe.sampler.count, False, f"by {route}" + ", with msolve" * probe.sampler.with_f4, probe.seconds)


def _takes_series(problem: Problem, probe: Probe) -> bool:
    """Whether the characteristic polynomial is likely to be shorter than the sums: N exceeds its degree."""
    return problem.powers[-1] > probe.sampler.count


def _problem(file: PathLike | None, at: Any, keywords: Mapping[str, Any]) -> tuple[Problem, Options]:
    keys = {key: value for key, value in keywords.items() if key in KEYS}
    options = cast(Options, {name: value for name, value in keywords.items() if name not in KEYS})
    path = None if file is None else user_path(file)
    try:
        return Problem.of((known_keys(read_toml(path), KEYS) if path else {}) | keys, at), options
    except InputError as error:
        raise type(error)(f"{file}: {error}" if path else str(error)) from None


def _name(problem: Problem) -> str:
    return f"sum_{problem.polynomials.digest}_{hashlib.sha256(repr(problem.powers).encode()).hexdigest()[:16]}"


def _stored(workspace: Workspace, problem: Problem) -> SumOverSolutions | None:
    if workspace.settings.keep_scripts or not (record := workspace.store.read(f"sums/{_name(problem)}")):
        return None
    about, sums = record.about, dict(zip(problem.powers, _unpacked(record.value()), strict=True))
    return SumOverSolutions(
        about["count"], sums, problem.parameter, problem.at, None, tuple(about["checks"]), about["versions"]
    )


def _computed(workspace: Workspace, problem: Problem) -> SumOverSolutions:
    name, series_name = _name(problem), f"sums/series_{problem.polynomials.digest}"
    with workspace.job(name, "sum over solutions", 0) as job:
        if found := _stored(workspace, problem):  # another command has finished it in the meantime
            return found
        probe = Probe.of(job, problem.polynomials.eliminated(), name[:12])
        log.info("%s", _plan(problem, probe))
        pipeline, count = Pipeline(job, workspace.settings, probe, name[:12]), probe.sampler.count
        versions = {"sixvertex": __version__, "singular": workspace.executor.singular_version()}
        series, record = None, None if workspace.settings.keep_scripts else workspace.store.read(series_name)
        if not count:
            functions = [_ZERO] * len(problem.powers)
        elif record or _takes_series(problem, probe):
            series = _unpacked(record.value()) if record else pipeline.series()
            functions = pipeline.sums_from(series, problem.powers)
        else:
            functions = pipeline.sums(problem.powers)
        sums = dict(zip(problem.powers, functions, strict=True))
        try:
            passed = ("spare points and primes", checks.check(job, problem.polynomials, probe.sampler, sums, name[:12]))
        except CheckError:
            workspace.store.path(series_name).unlink(missing_ok=True)  # it may be what is wrong
            raise
        about = {"count": count, "checks": passed, "versions": versions}
        if series and not record:
            job.save(series_name, about | {"label": f"series of the sum {name[4:12]}"}, _packed(series))
        job.save(f"sums/{name}", about | {"label": f"sum {name[4:12]}", "powers": problem.powers}, _packed(functions))
    return SumOverSolutions(count, sums, problem.parameter, problem.at, None, passed, versions)


def _with_solutions(workspace: Workspace, problem: Problem, found: SumOverSolutions, digits: int) -> SumOverSolutions:
    if found.count > listing.MAX_LISTED:
        raise TooLargeError(f"there are {found.count:,} solutions, and at most {listing.MAX_LISTED} can be listed")
    task, listed = listing.listing_task(problem.polynomials.eliminated(), found.count, found.sums, digits), []
    with workspace.job(f"{_name(problem)}_solutions", "listing the solutions", task.seconds) as job:
        for multiplicity, texts in next(job.map([task])) if found.count else ():
            *values, F, weight = (Approximation(Decimal(real), Decimal(imag)) for real, imag in texts)
            listed.append(
                listing.ListedSolution(dict(zip(problem.names, values, strict=True)), F, weight, multiplicity)
            )
    return replace(found, solutions=tuple(listed), checks=(*found.checks, listing.WORDS))


def _packed(functions: list[RationalFunction]) -> list[Any]:
    return [[list(map(packed, f)) for f in function] for function in functions]


def _unpacked(stored: list[Any]) -> list[RationalFunction]:
    return [RationalFunction(*(cast(Any, tuple(map(unpacked, f))) for f in function)) for function in stored]
