"""`sum_over_solutions`: what it returns, how that is written for other programs, and the way there."""

from __future__ import annotations

import hashlib
import json
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import TYPE_CHECKING, Any, Unpack, cast

from orchestrator.answers import NOTEBOOK_DIGITS
from orchestrator.arithmetic.exact_point import imaginary_unit
from orchestrator.arithmetic.numbers import GaussianRational
from orchestrator.arithmetic.primes import random_point
from orchestrator.base.files import PathLike, user_path
from orchestrator.engine.settings import Options
from orchestrator.engine.store import Record, key_of
from orchestrator.engine.workspace import Job, Workspace
from orchestrator.errors import CheckError, InputError, log
from orchestrator.formats.writers import PROGRAMS, in_ascii, in_latex, in_program, in_terms
from orchestrator.keywords import lists_keywords
from orchestrator.models.interface.equations import PRIME_BITS
from orchestrator.sums.parametrisation import reduced
from orchestrator.sums.problem import KEYS, MAX_POWER, Problem
from orchestrator.sums.reconstruction import ZERO, RationalFunction, packed_functions, unpacked_functions
from orchestrator.sums.sampling import Sampler
from orchestrator.sums.substitution import sums_by_substitution
from orchestrator.sums.towers import takes_series
from orchestrator.text.inputs import digit_count, duration, known_keys, one_of, read_toml, whole_number
from orchestrator.text.notation import LATEX, Coefficients, breakable, display, terms
from orchestrator.version import __version__

if TYPE_CHECKING:
    from orchestrator.analysis.zeros.zeros import Zero
    from orchestrator.sums.listing import ListedSolution

_ASSIGNMENTS = {
    "mathematica": ("count = {};\n", "S[{}] = (", ") / (", ");\n"),
    "singular": ("int count = {};\n", "poly S{}numerator = ", ";\npoly S{}denominator = ", ";\n"),
    "pari": ("count = {};\n", "S{} = ", " / ", ";\n"),
}
"""The number of solutions; then what stands before, between and after a sum's numerator and denominator, given N."""


@dataclass(frozen=True, repr=False)
class SumOverSolutions:
    """The sum of weight * F^N over the solutions, for each N, with the record of how it was checked."""

    count: int
    """The number of solutions, with multiplicity."""
    sums: Mapping[int, RationalFunction] = field(hash=False)
    parameter: str | None
    at: GaussianRational | None
    solutions: tuple[ListedSolution, ...] | None = field(default=None, hash=False)
    checks: tuple[str, ...] = field(default=(), compare=False)
    versions: Mapping[str, str | None] = field(default_factory=dict, compare=False)
    symbol: Any = field(default=None, compare=False)
    """The caller's sympy symbol for the parameter, if it gave one."""

    def to_sympy(self, N: int | None = None) -> Any:
        """The sum at N as a sympy expression. N may be left out if there is only one."""
        import sympy

        from orchestrator.text.symbolic import polynomial_expression

        symbol = sympy.Symbol(self.parameter or "x") if self.symbol is None else self.symbol
        top, bottom = (polynomial_expression(f, symbol) for f in self._chosen(N))
        return top if bottom == 1 else top / bottom

    def zeros(self, N: int | None = None, digits: int = 10, **options: Unpack[Options]) -> tuple[Zero, ...]:
        """The zeros of the numerator at N, each proven to lie in a disc of radius below 10^-digits max(1, |x|)."""
        from orchestrator.analysis.zeros import approximation
        from orchestrator.analysis.zeros.zeros import discs_of, in_decimals

        f, digits = self._chosen(N).numerator, digit_count(digits)
        if not any(f[-1]):
            raise InputError("the sum is 0 everywhere, so there are no zeros to list")
        with Workspace(options) as workspace:
            cost = approximation.estimate(len(f), digits)
            workspace.settings.require_within_limits("finding the zeros", cost)
            with workspace.job(f"sum_zeros_{key_of(f, digits)}", "zeros of the sum", cost.seconds) as job:
                return in_decimals(*discs_of(job, f, digits, "the sum"))

    def as_json(self) -> dict[str, Any]:
        def strings(function: RationalFunction) -> dict[str, Any]:
            return {name: [[str(a), str(b)] for a, b in f] for name, f in function._asdict().items()}

        about: dict[str, Any] = {"count": self.count, "parameter": self.parameter, "at": self.at and self.at.as_json()}
        about |= {"checks": list(self.checks), "versions": dict(self.versions)}
        listed = {} if self.solutions is None else {"solutions": list(map(_solution_as_json, self.solutions))}
        return about | listed | {"sums": [{"N": N, **strings(function)} for N, function in self.sums.items()]}

    def pieces(self, format: str) -> Iterator[str]:
        """The text of an export, piece by piece."""
        format = one_of(format, "format", ("text", "json", "latex", *PROGRAMS))
        if format == "json":
            return iter([json.dumps(self.as_json()) + "\n"])
        return self._text() if format == "text" else self._latex() if format == "latex" else self._program(format)

    def _text(self) -> Iterator[str]:
        yield f"# {self._heading}\n"
        for N, function in self.sums.items():
            yield from chain([f"S({N}) = "], _quotient(function, self._plain, ")\n  / ("), "\n")
        yield from self._solution_lines()

    def _plain(self, f: Coefficients) -> Iterator[str]:
        return in_terms(f, self.parameter or "x")

    def _latex(self) -> Iterator[str]:
        """A fraction is not stacked, so that it can break across lines."""

        def polynomial(f: Coefficients) -> Iterator[str]:
            return (piece for term in self._latex_terms(f) for piece in breakable(term))

        yield f"% {in_ascii(self._heading)}\n"
        equations = [chain([f"S_{{{N}}} ="], _quotient(f, polynomial, ") / (")) for N, f in self.sums.items()]
        yield from display(equations or [[rf"\text{{solutions}} = {self.count}"]])
        yield "\n"
        if self.solutions:
            yield from chain(["\\begin{verbatim}\n"], map(in_ascii, self._solution_lines()), ["\\end{verbatim}\n"])

    def _latex_terms(self, f: Coefficients) -> Iterator[str]:
        name = in_latex(self.parameter or "x")
        return terms(f, replace(LATEX, variable=name, unit=r"\mathrm{i}" if name == "i" else "i"))

    def _program(self, format: str) -> Iterator[str]:
        """The solutions are decimals, which Singular's ring cannot hold. So they are comments, in every program."""
        name = self.parameter or "x"
        x, program, (counted, before, between, after) = in_program(name, format), PROGRAMS[format], _ASSIGNMENTS[format]
        if x.endswith(("_", "$")) and not self.at:
            warnings.warn(f"{name} may mean something else in {format}, so the export calls it {x}", stacklevel=2)
        yield program.comment.format(f"Sums over {in_ascii(self._heading)} by sixvertex, with {x} for the parameter")
        yield program.declaration.format("sums", x) + counted.format(self.count)
        for N, function in self.sums.items():
            top, bottom = (program.polynomial(f, x) for f in function)
            label = N if format == "mathematica" else str(N).replace("-", "m")
            yield from chain([before.format(label)], top, [between.format(label)], bottom, [after])
        yield from (program.comment.format(in_ascii(line.rstrip())) for line in self._solution_lines())

    def _solution_lines(self) -> Iterator[str]:
        for number, s in enumerate(self.solutions or (), 1):
            yield f"solution {number}" + f" (multiplicity {s.multiplicity})" * (s.multiplicity > 1) + "\n"
            roots = ((f"root of {name}", root) for name, roots in (s.roots or {}).items() for root in roots)
            rows = (*s.values.items(), *roots, ("F", s.F), ("weight", s.weight))
            yield from (f"  {name:<11} {value}\n" for name, value in rows)

    @property
    def digits(self) -> int:
        """About how many decimal digits the coefficients have together."""
        parts = (part for function in self.sums.values() for f in function for pair in f for part in pair)
        return sum(c.numerator.bit_length() + c.denominator.bit_length() - 1 for c in parts) * 3 // 10

    def _repr_latex_(self) -> str | None:
        """A notebook shows short sums in full, and `repr` for long ones."""
        if not self.sums or self.digits > NOTEBOOK_DIGITS:
            return None
        rows = []
        for N, function in self.sums.items():
            top, bottom = (" ".join(self._latex_terms(f)) for f in function)
            rows.append(f"S_{{{N}}} &= " + (top if bottom == "1" else rf"\frac{{{top}}}{{{bottom}}}"))
        return r"$\begin{aligned}" + r" \\ ".join(rows) + r"\end{aligned}$"

    def __str__(self) -> str:
        return "".join(self.pieces("text")).rstrip()

    def __repr__(self) -> str:
        if not self.sums:
            return f"<{self._heading}>"
        return f"<sums over {self._heading}, for N = {', '.join(map(str, self.sums))}>"

    @property
    def _heading(self) -> str:
        where = f" at {self.parameter} = {self.at}" if self.at else ""
        return f"{self.count} solution{'s' * (self.count != 1)}{where}"

    def _chosen(self, N: Any) -> RationalFunction:
        if not self.sums:
            raise InputError("there is only the number of solutions; a sum needs the keys F and N")
        number = next(iter(self.sums)) if N is None and len(self.sums) == 1 else N
        if number is None or (number := whole_number(number, "N", least=-MAX_POWER)) not in self.sums:
            raise InputError(f"choose one N of {', '.join(map(str, self.sums))[:200]}")
        return self.sums[number]


def _solution_as_json(s: ListedSolution) -> dict[str, Any]:
    values = {name: value.as_json() for name, value in s.values.items()}
    roots = {name: [root.as_json() for root in roots] for name, roots in (s.roots or {}).items()}
    functions = {"F": s.F.as_json(), "weight": s.weight.as_json()}
    return {"values": values, "roots": roots, **functions, "multiplicity": s.multiplicity}


def _quotient(
    function: RationalFunction, polynomial: Callable[[Coefficients], Iterator[str]], bar: str
) -> Iterator[str]:
    top, bottom = function
    return polynomial(top) if len(bottom) == 1 else chain("(", polynomial(top), [bar], polynomial(bottom), ")")


# --- `sum_over_solutions`: reads the problem, and takes its sums from the store or has them found, checked and stored.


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
