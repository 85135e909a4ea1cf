"""Multiplies a formula out, into a quotient of FLINT's polynomials.

FLINT cannot be interrupted, and ends the process when memory runs out. So the work of each call is bounded before it
is made, and so is that of all calls together. Its unit is one operation on one word of a term.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from math import prod
from typing import Any, NamedTuple

from flint import fmpq_mpoly, fmpq_mpoly_ctx

from orchestrator.arithmetic.rationals import binary_power, to_fmpq
from orchestrator.errors import InputError, TooLargeError
from orchestrator.sums.formulas import Determinant, Number, Parameter, Part, Power, Product, Sum, Unknown, needed_by

MAX_TOTAL_DEGREE = 2000
"""Singular's exponents overflow at 2^15, and a Gröbner basis takes higher ones than its equations have."""
MAX_TERMS = 200_000
MAX_WORK, _MOST_WORK_IN_A_CALL = 200_000_000, 40_000_000
_PYTHON_WORK = 50
"""What it costs to look at one number in Python."""


class Ratio(NamedTuple):
    top: fmpq_mpoly
    bottom: fmpq_mpoly


class Expander:
    """The polynomials are in the unknowns z0, z1, ..., the parameter x, v and i."""

    def __init__(self, parts: Sequence[Part], unknowns: int, work: int = MAX_WORK) -> None:
        self._parts, self._work_left, self._ratios = parts, work, dict[int, Ratio]()
        self._context = fmpq_mpoly_ctx.get([*(f"z{k}" for k in range(unknowns)), "x", "v", "i"])
        *self._z, self._x, self._v, self._i = self._context.gens()
        self._one = self._context.constant(1)

    def ratio(self, place: int) -> Ratio:
        if place not in self._ratios:
            for k in self._needed_by(place):
                if k not in self._ratios:
                    self._ratios[k] = self._of_part(self._parts[k])
        return self._ratios[place]

    def denominators(self, *places: int) -> Iterator[fmpq_mpoly]:
        """The monic factors of each denominator as it is written, whether it cancels or not, if they may vanish."""
        powers = (self._parts[k] for k in self._needed_by(*places))
        divisors = {part.base for part in powers if isinstance(part, Power) and part.exponent < 0}
        for k in reversed(self._needed_by(*divisors)):
            if k in divisors:
                match self._parts[k]:
                    case Product(factors):
                        divisors.update(factors)
                    case Power(base, exponent):
                        divisors.update([base] * (exponent > 0))
                    case _ if self._may_vanish(top := self.ratio(k).top):
                        yield top / top.leading_coefficient()

    def _may_vanish(self, denominator: fmpq_mpoly) -> bool:
        """One with v vanishes only if it does for every v, and a coefficient without unknowns rules that out."""
        coefficients = self.by_powers_of_v(denominator, len(self._z)).values()
        may_vanish = all(max(f.degrees()[:-2], default=0) > 0 for f in coefficients)
        if may_vanish and denominator.degrees()[-2] > 0:
            raise InputError("a denominator may vanish for every v at some solutions; multiply the equation by it")
        return may_vanish

    def divides(self, g: fmpq_mpoly, f: fmpq_mpoly) -> bool:
        """Whether g is quickly seen to divide f."""
        if g.degrees()[-1] > 0:
            conjugate = g - 2 * self._i * g.derivative("i")
            f, g = self._times(f, conjugate), self._times(g, conjugate)
        return bool(self._lowest(f, g).bottom.is_constant())

    def by_powers_of_v(self, f: fmpq_mpoly, unknowns: int) -> dict[int, fmpq_mpoly]:
        """Its coefficients, in a ring with so many unknowns, x and i. Those that are 0 appear only when asked for."""
        self._spend(_PYTHON_WORK * len(f) * (unknowns + 12) // 2, at_once=False)
        context, spare = fmpq_mpoly_ctx.get([*(f"z{k}" for k in range(unknowns)), "x", "i"]), unknowns - len(self._z)
        terms = defaultdict[int, dict[Any, Any]](dict)
        for (*z, x, v, i), coefficient in f.terms():
            terms[int(v)][(*z, *[0] * spare, x, i)] = coefficient
        return defaultdict(lambda: context.constant(0), {k: context.from_dict(terms[k]) for k in sorted(terms)})

    def _needed_by(self, *places: int) -> list[int]:
        needed = needed_by(self._parts, *places)
        self._spend(2 * _PYTHON_WORK * len(needed), at_once=False)
        return needed

    def _of_part(self, part: Part) -> Ratio:
        match part:
            case Number(value):
                return Ratio(to_fmpq(value.real) + to_fmpq(value.imag) * self._i, self._one)
            case Unknown(index):
                return Ratio(self._z[index] if index >= 0 else self._v, self._one)
            case Parameter():
                return Ratio(self._x, self._one)
            case Sum(terms):
                return _in_pairs(self._add, [self._ratios[k] for k in terms])
            case Product(factors):
                return _in_pairs(self._multiply, [self._ratios[k] for k in factors])
            case Power(base, exponent, text):
                top, bottom = self._ratios[base]
                if exponent < 0 and top.is_zero():
                    raise InputError(f"{text} divides by zero")
                ratio = self._lowest(bottom, top) if exponent < 0 else Ratio(top, bottom)
                return binary_power(ratio, abs(exponent), self._multiply) if exponent else Ratio(self._one, self._one)
            case Determinant(rows):
                return self._determinant(rows)
        problem = "sum, prod and det over roots serve only in F and the weight"
        raise InputError(f"{problem}; here, write them by the coefficients")

    def _determinant(self, rows: Sequence[Sequence[int]]) -> Ratio:
        """By the minors of the first rows, each under the set of its columns."""
        minors = {frozenset[int](): Ratio(self._one, self._one)}
        for row in rows:
            terms = defaultdict(list)
            for columns, minor in minors.items():
                for j, entry in enumerate(self._ratios[k] for k in row):
                    if j not in columns and not entry.top.is_zero():
                        top, bottom = self._multiply(minor, entry)
                        terms[columns | {j}].append(Ratio(top * (-1) ** sum(k > j for k in columns), bottom))
            minors = {columns: _in_pairs(self._add, ratios) for columns, ratios in terms.items()}
        return next(iter(minors.values()), Ratio(self._one * 0, self._one))

    def _add(self, f: Ratio, g: Ratio) -> Ratio:
        if f.bottom != g.bottom:
            bottom = self._times(f.bottom, g.bottom)
            f, g = Ratio(self._times(f.top, g.bottom), bottom), Ratio(self._times(g.top, f.bottom), bottom)
        self._spend((len(f.top) + len(g.top)) * self._term_work(f.top, g.top))
        return self._lowest(_within_limit(f.top + g.top), f.bottom)

    def _multiply(self, f: Ratio, g: Ratio) -> Ratio:
        return self._lowest(self._times(f.top, g.top), self._times(f.bottom, g.bottom))

    def _times(self, f: fmpq_mpoly, g: fmpq_mpoly) -> fmpq_mpoly:
        if f.is_one() or g.is_one():
            return g if f.is_one() else f
        if f.total_degree() + g.total_degree() > MAX_TOTAL_DEGREE:
            raise TooLargeError(f"multiplied out, its degree is past the limit of {MAX_TOTAL_DEGREE:,}")
        self._spend(len(f) * len(g) * self._term_work(f, g))
        product = _within_limit(f * g)
        return product % (self._i**2 + 1) if product.degrees()[-1] > 1 else product

    def _lowest(self, top: fmpq_mpoly, bottom: fmpq_mpoly) -> Ratio:
        """With a monic denominator. A common factor is cancelled only if the quotients are sure to be short."""
        if bottom.is_one():
            return Ratio(top, bottom)
        common = bottom.leading_coefficient()
        monomials = prod(int(max(d, e)) + 1 for d, e in zip(top.degrees(), bottom.degrees(), strict=True) if e > 0)
        work = 20 * monomials * (len(top) + len(bottom)) * self._term_work(top, bottom)
        if monomials > 1 and work <= _MOST_WORK_IN_A_CALL:
            self._spend(work // 10)
            common *= top.gcd(bottom)
        return Ratio(top / common, bottom / common)

    def _term_work(self, f: fmpq_mpoly, g: fmpq_mpoly) -> int:
        """That on a pair of terms. FLINT holds a polynomial over the common denominator of its coefficients."""
        self._spend(_PYTHON_WORK * (len(f) + len(g) + 25), at_once=False)
        words = []
        for coefficients in (f.coeffs(), g.coeffs()):
            height, denominator = max((c.height_bits() for c in coefficients), default=0), 1
            for q in {c.q for c in coefficients} - {1}:
                denominator = q.lcm(denominator)
                self._spend((1 + denominator.bit_length() // 64) * (1 + min(q.bit_length() // 64, 1000)))
            words.append(1 + (height + denominator.bit_length()) // 64)
        return 2 + len(self._z) // 4 + sum(words) * (1 + min(*words, 800) // 8)

    def _spend(self, work: int, at_once: bool = True) -> None:
        self._work_left -= work
        if at_once and work > _MOST_WORK_IN_A_CALL:
            raise TooLargeError(f"multiplying it out is past the limit of {_MOST_WORK_IN_A_CALL:,} operations at once")
        if self._work_left < 0:
            raise TooLargeError(f"multiplying out is past the limit of {MAX_WORK:,} operations in all")


def _within_limit(f: fmpq_mpoly) -> fmpq_mpoly:
    if len(f) > MAX_TERMS:
        raise TooLargeError(f"multiplied out, it is past the limit of {MAX_TERMS:,} terms")
    return f


def _in_pairs(operation: Callable[[Ratio, Ratio], Ratio], ratios: list[Ratio]) -> Ratio:
    """Joining neighbours keeps the work of a long sum near its length."""
    while len(ratios) > 1:
        ratios = [*map(operation, ratios[::2], ratios[1::2]), *ratios[len(ratios) // 2 * 2 :]]
    return ratios[0]
