"""`formula`: Z at every length, derived from the spectral curves, and checked as it is printed."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from math import prod
from typing import Any, Unpack

import sympy
from flint import acb, fmpq, nmod, nmod_poly

from orchestrator.analysis.formulas import series
from orchestrator.analysis.formulas.series import Definitions, Series
from orchestrator.arithmetic.rationals import ball_of_expression, precision, residue
from orchestrator.base.tasks import Cost, Runner
from orchestrator.engine.workspace import Workspace
from orchestrator.errors import CheckError, TooLargeError, log
from orchestrator.keywords import WidthKeywords, lists_keywords, split_keywords
from orchestrator.methods.method import Work
from orchestrator.methods.recurrence.costs import building_cost
from orchestrator.methods.table import method_for
from orchestrator.models.catalogue import channel_and_width
from orchestrator.models.families.cylinder.model import PAPER
from orchestrator.models.interface.model import Channel, Model
from orchestrator.pipeline.checkers import DEFINITION, LatticeChecker
from orchestrator.pipeline.records import curve_by_itself, with_model
from orchestrator.pipeline.steps import compare, expectations
from orchestrator.text.notation import LATEX, PLAIN, Notation, terms
from orchestrator.text.symbolic import aligned, latex, plain, polynomial_expression
from orchestrator.text.symbolic import u as symbol_u


@dataclass(frozen=True, repr=False)
class Formula:
    """Z as a function of the length n, which is M in the closed channel, and otherwise N."""

    channel: str
    size: int
    fractions: list[tuple[Series, Series]]
    """(numerator, denominator) for each sector, or for each factor of small sectors.

    Their sum is the sum over n >= 0 of Z t^n.
    """
    recurrence: Series | None
    """c_0 = 1, ..., c_r with the sum of c_k Z(n-k) zero for n >= r: the product of the denominators.

    None past order 126, where it would take gigabytes; each sector then obeys its own denominator.
    """
    definitions: Definitions
    radicals: Any
    """Z in terms of those symbols, or None where an eigenvalue's equation has a degree above 3."""
    model: Model = PAPER
    checks: tuple[str, ...] = field(default=(), compare=False)

    @property
    def length(self) -> Any:
        return sympy.Symbol(self.model.channel(self.channel).length_name)

    @cached_property
    def closed_form(self) -> Any:
        """`radicals` in u and `length` alone. Every branch gives Z, wherever no denominator vanishes."""
        return None if self.radicals is None else self.radicals.subs(self.definitions[::-1])

    @cached_property
    def generating_function(self) -> Any:
        """A sympy expression in t and u."""
        t = sympy.Symbol("t")
        return sympy.Add(*(_expression(top, t) / _expression(bottom, t) for top, bottom in self.fractions))

    def as_json(self) -> dict[str, Any]:
        quotients = [{"numerator": _texts(P, PLAIN), "denominator": _texts(Q, PLAIN)} for P, Q in self.fractions]
        return {
            "channel": self.channel,
            "size": self.size,
            **self.model.parameters,
            "length": str(self.length),
            "closed_form": None if self.radicals is None else plain(self.radicals),
            "definitions": [[str(symbol), plain(value)] for symbol, value in self.definitions],
            "generating_function": quotients,
            "recurrence": self.recurrence and _texts(self.recurrence, PLAIN),
            "checks": list(self.checks),
        }

    def as_latex(self) -> str:
        return aligned(self._equations(LATEX))

    def __str__(self) -> str:
        return "\n".join(f"{left} = {right}" for left, right in self._equations(PLAIN))

    def __repr__(self) -> str:
        caption = f"; {self.model.caption}" if self.model.parameters else ""
        return f"<formula for the {self.channel} channel of width {self.size}{caption}>"

    def _equations(self, notation: Notation) -> Iterator[tuple[str, str]]:
        n, in_latex = self.length, notation is LATEX
        show, total, index = (latex, r"\sum_{{{}}}", "{}_{{{}}}") if in_latex else (plain, "sum({})", "{}{}")

        def Z(length: Any) -> str:
            return "Z(u, {}, {})".format(*self.model.channel(self.channel).size(self.size, length))

        word = r"\text{{{}}}" if in_latex else "{}"
        for name, value in self.model.parameters.items():
            yield word.format(name), word.format(", ".join(value) if isinstance(value, list) else value)
        if self.radicals is not None:
            yield Z(n), self._sum_in_order(show)
            yield from ((show(symbol), show(value)) for symbol, value in self.definitions)
        names = [(index.format("P", k), index.format("Q", k)) for k in range(len(self.fractions))]
        yield f"{total.format(f'{n} = 0, 1, ...')} {Z(n)} t^{n}", " + ".join(f"{P}/{Q}" for P, Q in names) or "0"
        for pair, fraction in zip(names, self.fractions, strict=True):
            for name, polynomial in zip(pair, fraction, strict=True):
                yield name, _polynomial_in_t(polynomial, notation)
        if self.recurrence and self.fractions:
            order = len(self.recurrence) - 1
            indices = f"0, ..., {order}" if order > 2 else ", ".join(map(str, range(order + 1)))
            yield f"{total.format(f'k = {indices}')} c_k {Z(f'{n} - k')}", "0"
            yield from ((index.format("c", k), c) for k, c in enumerate(_texts(self.recurrence, notation)))

    def _sum_in_order(self, show: Callable[[Any], str]) -> str:
        """`radicals`, with the eigenvalues as they are defined. sympy would put lambda10 before lambda2."""
        place = {symbol: k for k, (symbol, _) in enumerate(self.definitions)}
        parts = self.radicals.as_ordered_terms()
        parts.sort(key=lambda part: max((place.get(s, -1) for s in part.free_symbols), default=-1))
        first, *others = map(show, parts)
        return " ".join([first, *(f"- {text[1:].lstrip()}" if text[0] == "-" else f"+ {text}" for text in others)])


def _texts(series: Series, notation: Notation) -> list[str]:
    return [" ".join(terms(coefficients, notation)) for coefficients in series]


def _polynomial_in_t(series: Series, notation: Notation) -> str:
    """The text of a series by rising powers of t. A coefficient of several terms is bracketed, after its first sign."""
    signed: list[str] = []
    for k, coefficients in enumerate(series):
        parts = [part for pair in reversed(coefficients) for part in pair if part]
        if not parts:
            continue
        sign = -1 if parts[0] < 0 and (k or len(parts) == 1) else 1
        text = " ".join(terms([(sign * real, sign * imag) for real, imag in coefficients], notation))
        if k:
            power = "t" if k == 1 else "t" + notation.power.format(k)
            text = power if text == "1" else (f"({text})" if len(parts) > 1 else text) + notation.times + power
        signs = ("+ ", "- ") if signed else ("", "-")
        signed.append(signs[sign < 0] + text)
    return " ".join(signed) or "0"


def _expression(series: Series, t: Any) -> Any:
    return sympy.Add(*(polynomial_expression(c) * t**k for k, c in enumerate(series)))


# --- Checks each part of a formula as it is printed: the generating function, the recurrence and the closed form.

_POINT = (fmpq(37, 101), fmpq(-59, 83))
"""A u at which no denominator of a closed form is likely to vanish."""
_AGREEING_BITS = 60
_PRECISIONS = (2**8, 2**11, 2**14, 2**17)
"""The terms of a closed form cancel the more, the longer the model's parameters are."""


def check(runner: Runner, formula: Formula) -> tuple[str, ...]:
    """Raise unless the formula gives Z. Returns the checks, in words.

    Every coefficient of the generating function takes part in Z at the length at which it is compared.
    """
    channel = formula.model.channel(formula.channel)
    length = 1 + max((len(series) for pair in formula.fractions for series in pair), default=1)
    work, size = Work(channel, formula.size, (length,)), channel.size(formula.size, length)
    expected = expectations(runner, method_for("recurrence", channel), work, 0)
    passed = compare(size, partial(_term, formula, length), expected)
    u, i = LatticeChecker(channel, formula.size).random_point()
    definition, empty = formula.model.definition, channel.size(formula.size, 0)
    if definition.shape(*empty)[0] and _term(formula, 0, u, i) != definition.value(*empty, u, i):
        raise CheckError(f"the formula disagrees at length 0 with {DEFINITION}")
    if formula.recurrence:
        _check_recurrence(formula, formula.recurrence, u, i)
        passed.append("the recurrence annihilates the generating function")
    if formula.radicals is not None:
        _check_closed_form(formula)
        passed.append(f"the closed form agrees with {DEFINITION} at lengths 1 to 3")
    return tuple(passed)


def closed_form_at(formula: Formula, u: acb, length: int) -> acb:
    """The closed form's value, found through its definitions in turn, as a reader would."""
    known = {symbol_u: u, formula.length: acb(length)}
    for symbol, value in formula.definitions:
        known[symbol] = ball_of_expression(value, known)
    return ball_of_expression(formula.radicals, known)


def _check_recurrence(formula: Formula, recurrence: Series, u: nmod, i: nmod) -> None:
    order, coefficients = len(recurrence) - 1, _at(recurrence, u, i)
    product = coefficients * _expansion(formula, 2 * order + 1, u, i)
    longest = sum(max(len(top), len(bottom) - 1) for top, bottom in formula.fractions)
    if coefficients[0] != 1 or order > longest or any(product[n] for n in range(order, 2 * order + 1)):
        raise CheckError("the formula's recurrence disagrees with its generating function")


def _check_closed_form(formula: Formula) -> None:
    def agrees(length: int, bits: int) -> bool:
        with precision(bits):
            u, size = acb(*_POINT), formula.model.channel(formula.channel).size(formula.size, length)
            expected = formula.model.definition.value(*size, u, acb(0, 1))
            return bool(abs(closed_form_at(formula, u, length) - expected) * 2**_AGREEING_BITS < 1 + abs(expected))

    for length in (1, 2, 3):
        if not any(agrees(length, bits) for bits in _PRECISIONS):
            raise CheckError(f"the closed form disagrees at length {length} with {DEFINITION}")


def _term(formula: Formula, length: int, u: nmod, i: nmod) -> nmod:
    return _expansion(formula, length + 1, u, i)[length]


def _expansion(formula: Formula, terms: int, u: nmod, i: nmod) -> nmod_poly:
    """The generating function modulo a prime, right in its first terms."""
    total = nmod_poly([], u.modulus())
    for numerator, denominator in formula.fractions:
        if (below := _at(denominator, u, i))[0] != 1:  # FLINT would end the process on a division by zero
            raise CheckError("a denominator of the generating function does not start with 1")
        total += _at(numerator, u, i) * below.inverse_series_trunc(terms)
    return total


def _at(series: Series, u: nmod, i: nmod) -> nmod_poly:
    """The polynomial in t at this u."""
    p = u.modulus()
    real, imag = (
        nmod_poly([nmod_poly([residue(pair[k], p) if pair[k] else 0 for pair in f], p)(u) for f in series], p)
        for k in (0, 1)
    )
    return real + imag * i


# --- Puts a formula together from the spectral curves of a channel's sectors.

MAX_ORDER = 165
"""The limit for one sector. Beyond it the formula would take gigabytes."""
MAX_EXPANDED_ORDER = 126
MAX_FACTORED_ORDER = 21
"""Wider sectors are not factored. That would take longer than all the rest, and would seldom lead to radicals."""
_CHECK_SECONDS = 0.5


@lists_keywords
def formula(channel: str, width: int, **keywords: Unpack[WidthKeywords]) -> Formula:
    """Z for every N at M = width, or for every M at N = width in the closed channel."""
    parameters, options = split_keywords(keywords)
    chosen, width = channel_and_width(channel, width, **parameters)
    _require_feasible(chosen, width)
    if chosen.model.remark:
        log.warning("%s", chosen.model.remark)
    with Workspace(options) as workspace:
        return find_formula(workspace, chosen, width)


def find_formula(workspace: Workspace, channel: Channel, width: int) -> Formula:
    sectors = channel.sectors(width)
    seconds = _CHECK_SECONDS + sum(building_cost(sector).seconds for sector in sectors if not sector.is_trivial)
    workspace.settings.require_within_limits("the formula", Cost(seconds, 0))
    curves = [curve_by_itself(workspace, channel, sector) for sector in sectors]
    vertices, n = channel.model.vertices(*channel.size(width, 1)), sympy.Symbol(channel.length_name)
    if any(sector.has_ends for sector in sectors):
        (curve,) = curves
        fractions = [series.by_length(curve)]
        z, definitions = series.closed_form([series.by_step(curve)], curve.sector.applications * n)
        closed_form = z and (sympy.I**vertices) ** n * z
    elif all(sector.spectral.order <= MAX_FACTORED_ORDER for sector in sectors):
        fractions = series.irreducible_traces(curves)
        commuting = channel.commutes and channel.splitting(width)[1] == 1
        closed_form, definitions = series.closed_form(fractions, n, vertices, commuting)
    else:
        fractions, closed_form, definitions = [series.by_length(curve) for curve in curves], None, []
    pairs = [(series.in_u(f.numerator, vertices), series.in_u(f.denominator, vertices)) for f in fractions]
    recurrence = _recurrence(fractions, vertices)
    found = Formula(channel.name, width, pairs, recurrence, definitions, closed_form, channel.model)
    name = with_model(channel.model, f"formula_{channel.name}_{width}")
    with workspace.job(name, "checking the formula", _CHECK_SECONDS) as job:
        return replace(found, checks=(*(words for curve in curves for words in curve.checks), *check(job, found)))


def _recurrence(fractions: list[series.Fraction], vertices: int) -> series.Series | None:
    """An eigenvalue that is zero shows in a numerator alone, and adds a vanishing coefficient."""
    order = sum(max(f.order, series.degree_in_t(f.numerator) + 1) for f in fractions)
    if order > MAX_EXPANDED_ORDER:
        return None
    coefficients = series.in_u(prod((f.denominator for f in fractions), start=series.ONE), vertices)
    return coefficients + [[]] * (order + 1 - len(coefficients))


def _require_feasible(channel: Channel, width: int) -> None:
    def is_feasible(w: int) -> bool:
        return w <= channel.max_width and all(sector.spectral.order <= MAX_ORDER for sector in channel.sectors(w))

    if not is_feasible(width):
        existing = (w for w in range(1, channel.max_width + 1) if channel.model.has_size(*channel.size(w, 1)))
        widths = list(filter(is_feasible, existing))
        feasible = f"{channel.width_name} <= {widths[-1]} is feasible" if widths else "no width is feasible"
        cause = "is out of reach" if width > channel.max_width else "would take gigabytes"
        raise TooLargeError(f"the formula {cause}; in the {channel} channel, {feasible}")
