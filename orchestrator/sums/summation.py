"""`sum_over_solutions`: reads the problem, and takes its sums from the store or has them found, checked and stored."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Unpack, cast

from orchestrator.arithmetic.exact_point import imaginary_unit
from orchestrator.arithmetic.primes import random_point
from orchestrator.base.files import PathLike, user_path
from orchestrator.engine.settings import Options
from orchestrator.engine.store import Record
from orchestrator.engine.workspace import Job, Workspace
from orchestrator.errors import CheckError, InputError, log
from orchestrator.keywords import lists_keywords
from orchestrator.models.interface.equations import PRIME_BITS
from orchestrator.sums.parametrisation import reduced
from orchestrator.sums.problem import KEYS, Problem
from orchestrator.sums.reconstruction import ZERO, RationalFunction, packed_functions, unpacked_functions
from orchestrator.sums.result import SumOverSolutions
from orchestrator.sums.sampling import Sampler
from orchestrator.sums.substitution import sums_by_substitution
from orchestrator.sums.towers import takes_series
from orchestrator.text.inputs import digit_count, duration, known_keys, read_toml
from orchestrator.version import __version__


class SumKeywords(Options, total=False):
    """The keys of a file. A name or a formula is a text or comes from sympy, and one may stand for a list of them."""

    parameter: Any
    variables: Any
    define: Any
    monic: Mapping[Any, Any] | None
    equations: Any
    nonzero: Any
    F: Any
    weight: Any
    N: Any


@lists_keywords
def sum_over_solutions(
    file: PathLike | None = None,
    *,
    at: Any = None,
    set: Mapping[str, Any] | Sequence[str] | None = None,
    solutions: bool = False,
    digits: int = 15,
    **keywords: Unpack[SumKeywords],
) -> SumOverSolutions:
    """The sum of weight * F^N over the solutions of the equations in a TOML file, or of those given by its keys.

    Keys given here take the place of the file's, and `set` replaces definitions. `at` is a value of the parameter, and
    with `solutions` they are listed, to `digits` decimal places.
    """
    (problem, options), digits = _problem(file, at, set, keywords), digit_count(digits)
    if solutions and problem.has_parameter:
        raise InputError(f"the solutions depend on {problem.parameter}; give it a value with --at")
    with Workspace(options) as workspace:
        (record,) = workspace.store.read_or_compute(
            [f"sums/{_name(problem)}"],
            workspace.job(_name(problem), "sum over solutions", 0),
            lambda job: [_computed(workspace, job, problem)],
            usable=lambda _: not workspace.settings.keep_scripts,
        )
        about, sums = record.about, dict(zip(problem.powers, unpacked_functions(record.value()), strict=True))
        count, checks, listed = about["count"], tuple(about["checks"]), None
        if solutions:
            from orchestrator.sums import listing  # it brings sympy

            listed = listing.solutions(workspace, _name(problem), problem, count, sums, digits)
            checks += (listing.WORDS,)
    symbol = keywords.get("parameter") if hasattr(keywords.get("parameter"), "is_Symbol") else None
    return SumOverSolutions(count, sums, problem.parameter, problem.at, listed, checks, about["versions"], symbol)


@dataclass(frozen=True)
class SumPlan:
    """What is known of a sum before it is computed. Its degrees and heights are not."""

    count: int
    stored: bool
    route: str
    point_seconds: float
    understood: tuple[str, ...] = ()
    """The equations, F and the weight as they were read."""

    def as_json(self) -> dict[str, Any]:
        return vars(self) | {"understood": list(self.understood)}

    def __str__(self) -> str:
        point = f"{1000 * self.point_seconds:.0f} ms" if self.point_seconds < 1 else duration(self.point_seconds)
        work = "the sums are stored" if self.stored else f"{self.route}; about {point} for each point modulo each prime"
        return "\n".join([*self.understood, f"{self.count:,} solutions; {work}"])


@lists_keywords
def plan_sum(
    file: PathLike | None = None,
    *,
    at: Any = None,
    set: Mapping[str, Any] | Sequence[str] | None = None,
    **keywords: Unpack[SumKeywords],
) -> SumPlan:
    """What `sum_over_solutions` would do. It solves the system at two points to find out."""
    problem, options = _problem(file, at, set, keywords)
    with Workspace(options) as workspace:
        if record := _stored(workspace, f"sums/{_name(problem)}"):
            return SumPlan(record.about["count"], True, "", 0.0, problem.understood)
        with workspace.job(f"{_name(problem)}_plan", "probing the equations", 0) as job:
            plan = _plan(problem, Sampler(job, workspace.settings, problem, _name(problem)[:12]))
    return replace(plan, understood=problem.understood)


def _plan(problem: Problem, sampler: Sampler) -> SumPlan:
    count, with_msolve = sampler.solver.count, sampler.solver.program != "singular"
    route = "F's characteristic polynomial" if takes_series(problem.powers, count) else "binary powers of F"
    route = route if problem.powers else "counting"
    return SumPlan(count, False, f"by {route}" + ", with msolve" * with_msolve, sampler.point_seconds)


def _problem(file: PathLike | None, at: Any, replaced: Any, keywords: Mapping[str, Any]) -> tuple[Problem, Options]:
    keys = {key: value for key, value in keywords.items() if key in KEYS}
    options = cast(Options, {name: value for name, value in keywords.items() if name not in KEYS})
    path = None if file is None else user_path(file)
    try:
        return Problem.of((known_keys(read_toml(path), KEYS) if path else {}) | keys, at, replaced), options
    except InputError as error:
        raise type(error)(f"{file}: {error}" if path else str(error)) from None


def _name(problem: Problem) -> str:
    return f"sum_{problem.digest}_{hashlib.sha256(repr(problem.powers).encode()).hexdigest()[:16]}"


def _stored(workspace: Workspace, name: str) -> Record | None:
    return None if workspace.settings.keep_scripts else workspace.store.read(name)


def _computed(workspace: Workspace, job: Job, problem: Problem) -> Record:
    name, series_name = _name(problem), f"sums/series_{problem.digest}"
    sampler, stored = Sampler(job, workspace.settings, problem, name[:12]), _stored(workspace, series_name)
    log.info("%s", _plan(problem, sampler))
    count, series = sampler.solver.count, list[RationalFunction]()

    def find() -> list[RationalFunction]:
        if not count or not problem.powers:
            return [ZERO] * len(problem.powers)
        if not stored and not takes_series(problem.powers, count):
            return sampler.sampled()
        series.extend(unpacked_functions(stored.value()) if stored else sampler.sampled())
        return sampler.sums_from(series)

    substituted = _by_substitution(job, problem, sampler, name[:12])
    try:
        functions, first = job.together([find, lambda: next(substituted)])
        while not (words := _compared(problem, functions, *first)):
            first = next(substituted)
    except CheckError:
        workspace.store.path(series_name).unlink(missing_ok=True)  # it may be what is wrong
        raise
    versions = {"sixvertex": __version__, "singular": workspace.executor.singular_version()}
    about = {"count": count, "checks": ["spare points and primes", words], "versions": versions}
    if series and not stored:
        job.save(series_name, about | {"label": f"series of the sum {name[4:12]}"}, packed_functions(series))
    return Record.of(about | {"label": f"sum {name[4:12]}", "powers": problem.powers}, packed_functions(functions))


_TRIES = 3
"""A point may be special, though that is as unlikely as a wrong sum that passes."""
_EFFORT = 6000
"""That of `sums_by_substitution` for some seconds of work."""


def _by_substitution(job: Job, problem: Problem, sampler: Sampler, name: str) -> Iterator[tuple[Any, ...]]:
    """Random x and p, each with the result of `sums_by_substitution` there. That has the roots of some solutions.

    Singular counts the solutions, unless there can be no more of them.
    """
    solver, unknowns, tries, effort = sampler.solver, list(range(len(problem.polynomials.weights))), 0, _EFFORT
    if solver.program == "msolve" and solver.count < solver.bezout:
        solver = replace(solver, program="singular")
    while tries < _TRIES:
        x, p = random_point(PRIME_BITS, order=4)
        if not problem.works_modulo(p):
            continue
        equations = [reduced(f, (p, imaginary_unit(p))) for f in problem.polynomials.equations]
        call = (sums_by_substitution, (equations, solver.form(p)), problem.formulas, problem.powers, effort)
        task = solver.task(f"{name}_check", (p, imaginary_unit(p)), [x], unknowns, call)
        ((*_, ((shape, found),)),) = job.map([replace(task, checkpoint=False)])
        if tuple(shape) == sampler.shape:
            if isinstance(found, str):
                raise CheckError(f"{found} modulo {p}")
            if found and not found[0]:  # another prime may split the polynomials in a smaller field
                effort += _EFFORT // 4
                continue
            if found or not solver.count:
                yield x, p, solver.count, *(found or (0, [0] * len(problem.powers)))
        tries += 1
    raise CheckError(f"the check does not find {solver.count:,} solutions on which F and the weight are finite")


def _compared(
    problem: Problem,
    functions: Sequence[RationalFunction],
    x: int,
    p: int,
    count: int,
    rooted: int,
    sums: Sequence[int],
) -> str:
    """The check in words, or none if a function has no value there. It raises if one has another."""
    try:
        values = [top(x) / bottom(x) for top, bottom in (f.modulo((p, imaginary_unit(p))) for f in functions)]
    except (ValueError, ZeroDivisionError):
        return ""
    where = f"at {x} modulo {p}" if problem.has_parameter else f"modulo {p}"
    for N, value, expected in zip(problem.powers, values, sums, strict=True):
        if value != expected:
            raise CheckError(f"the sum for N = {N} disagrees with the one over each solution by itself {where}")
    roots = "its roots" if rooted == count else f"the roots of {rooted:,} of the {count:,}"
    return f"a random test by each solution and {roots} in a finite field, {where}"
