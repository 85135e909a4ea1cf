"""Numbers as people type them: exact complex rationals, and irrational ones as balls."""

import contextlib
import inspect
import numbers
import operator
import re
from dataclasses import dataclass
from decimal import Decimal
from functools import reduce
from typing import Any, Self

from flint import acb, arb
from gmpy2 import divm, lcm, mpq, mpz

from orchestrator.arithmetic.rationals import Gaussian, ball_of, binary_power, precision
from orchestrator.errors import InputError
from orchestrator.text.grammar import CLOSERS, MAX_BITS, Reader, ReadError, Token, token_pattern, tokens
from orchestrator.text.inputs import shown

NEEDS_DIGITS = "; an irrational number serves only as u, delta or a weight of `evaluate --digits D`"

_IRRATIONAL = re.compile(r"(?i)(?<![a-z])(?:sqrt|cos|sin|exp|pi|\u03c0)(?![a-z])")


@dataclass(frozen=True, eq=False)
class GaussianRational:
    """The number `real + imag * i`, with both parts `gmpy2.mpq`."""

    real: mpq
    imag: mpq

    @classmethod
    def of(cls, value: Any) -> Self:
        """Read text such as `1-3/4i` or `(1+I)/2`, or a number of Python, numpy, sympy, gmpy2, FLINT or Sage.

        A float counts as the decimal that it prints as, so 0.1 is 1/10. No other object is read by its printed text.
        """
        if isinstance(value, cls):
            return value
        try:
            number = _read(value) if isinstance(value, str) else _of_number(value)
        except ReadError as error:
            cause = NEEDS_DIGITS if is_irrational(value) else f": {error}"
            wanted = "a Gaussian rational such as -1/2, 0.25, 1-3/4i or (1+i)/2"
            raise InputError(f"cannot read {shown(value)} as {wanted}{cause}") from None
        return cls(mpq(number.real), mpq(number.imag))

    @property
    def denominator(self) -> mpz:
        return lcm(self.real.denominator, self.imag.denominator)

    def residue(self, i: Any) -> Any:
        """The number modulo a prime, as FLINT's `nmod`, given such a residue for the imaginary unit."""
        p = i.modulus()
        real, imag = (int(divm(part.numerator % p, part.denominator % p, p)) for part in (self.real, self.imag))
        return real + i * imag

    def as_json(self) -> list[str]:
        return [str(self.real), str(self.imag)]

    def __complex__(self) -> complex:
        return complex(float(self.real), float(self.imag))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, GaussianRational | numbers.Complex):
            return NotImplemented
        return bool(self.real == other.real and self.imag == other.imag)

    def __hash__(self) -> int:
        return hash((self.real, self.imag)) if self.imag else hash(self.real)

    def __str__(self) -> str:
        if not self.imag:
            return str(self.real)
        imaginary = "i" if abs(self.imag) == 1 else f"{abs(self.imag)}*i"
        if not self.real:
            return imaginary if self.imag > 0 else f"-{imaginary}"
        return f"{self.real} {'+' if self.imag > 0 else '-'} {imaginary}"

    def __repr__(self) -> str:
        return f"GaussianRational.of('{self}')"


def is_irrational(value: Any) -> bool:
    """Whether it is written as one, with sqrt, cos, sin, exp or pi: in a text, or in a number of sympy."""
    if isinstance(value, str):
        return bool(_IRRATIONAL.search(value))
    if getattr(value, "is_number", False) is not True or not value.is_finite:
        return False
    is_root = value.is_Pow and not value.exp.is_Integer
    return bool(value.is_NumberSymbol or value.is_Function or is_root) or any(map(is_irrational, value.args))


class ExactArithmetic:
    """Arithmetic on Gaussian rationals, with a limit on each number and on the work of all of them."""

    _work = 0

    def add(self, terms: list[Gaussian]) -> Gaussian:
        return reduce(lambda z, w: self._within_limits(z + w), terms)

    def multiply(self, factors: list[Gaussian]) -> Gaussian:
        return reduce(lambda z, w: self._within_limits(z * w), factors)

    def power(self, base: Gaussian, exponent: int) -> Gaussian:
        if exponent < 0:
            if not base:
                raise ReadError("it divides by zero")
            base = self._within_limits(Gaussian(base.real, -base.imag).scaled(1 / base.norm))
        if not exponent:
            return Gaussian(mpq(1), 0)
        return binary_power(base, abs(exponent), lambda z, w: self.multiply([z, w]))

    def _within_limits(self, z: Gaussian) -> Gaussian:
        tops = z.real.numerator.bit_length() + z.imag.numerator.bit_length()
        bottoms = z.real.denominator.bit_length() + z.imag.denominator.bit_length()
        self._work += tops + 4 * bottoms  # fractions take greatest common divisors, which are slow
        if tops + bottoms > MAX_BITS:
            raise ReadError(f"a number is past the limit of {MAX_BITS:,} bits")
        if self._work > 8 * MAX_BITS:
            raise ReadError(f"working its numbers out is past the limit of {8 * MAX_BITS:,} bits in all")
        return z


class _NumberReader(ExactArithmetic, Reader[Gaussian]):
    max_exponent, unit = MAX_BITS, Gaussian(mpq(0), 1)
    pattern = token_pattern(first=r"(?P<prefix>(?-i:[Iij])(?=\s*+\.?[0-9])) |")

    def factor_follows(self) -> bool:
        return self.previous.kind == "prefix" or super().factor_follows()

    def atom(self) -> Gaussian:
        """The unit may stand before its number, as in 1 + j2."""
        if self.token.kind != "prefix":
            return super().atom()
        self.advance()
        return self.unit

    def number(self, value: mpz | mpq) -> Gaussian:
        return Gaussian(mpq(value), 0)

    def variable(self, name: Token) -> Gaussian:
        raise ReadError(f"{name.word[:20]!r} is neither a number nor i")


def _read(source: Any, reader: type[Reader[Any]] = _NumberReader) -> Any:
    """The value of a text, or of a sympy expression."""
    if isinstance(source, str):
        return reader(tokens(source, reader.pattern)).read_all()
    return reader(tokens("", reader.pattern)).of_sympy(source)


def _of_number(value: Any) -> Gaussian:
    """Another library's number as ours."""
    if getattr(value, "shape", None) == () and hasattr(value, "flat"):  # numpy's array of no dimensions
        value = value.flat[0]
    if hasattr(value, "is_Number"):
        return _read(value)
    if (fraction := _fraction(value)) is not None:
        return Gaussian(fraction, 0)
    if isinstance(value, numbers.Real | Decimal) and not isinstance(value, bool):
        return _read(str(value))
    if isinstance(value, arb):
        if not (value.is_exact() and value.is_finite()) or abs(int(value.man_exp()[1])) > MAX_BITS:
            raise ReadError("it is a ball, and no exact number")
        mantissa, exponent = map(int, value.man_exp())
        return Gaussian(mantissa * mpq(2) ** exponent, 0)
    if isinstance(value, numbers.Complex | acb) and not isinstance(value, bool):
        return Gaussian(*(_of_number(_attribute(value, name)).real for name in ("real", "imag")))
    if hasattr(value, "_sympy_"):  # Sage's symbolic numbers, and those of its number fields
        with contextlib.suppress(Exception):
            return _read(value._sympy_())
    raise ReadError("it is not a number")


def _fraction(value: Any) -> mpq | None:
    """The value as a fraction, or None unless it has a whole numerator and a whole denominator."""
    try:
        top, bottom = (operator.index(_attribute(value, name)) for name in ("numerator", "denominator"))
        return None if isinstance(value, bool) else mpq(top, bottom)
    except Exception:  # each library refuses in a way of its own
        return None


def _attribute(value: Any, name: str) -> Any:
    """Sage has methods where the other libraries have attributes."""
    found = getattr(value, name)
    return found() if inspect.isroutine(found) else found


# --- Numbers written with sqrt, cos, sin, exp and pi, as balls at the precision in force.

_FUNCTIONS = {"sqrt": acb.sqrt, "cos": acb.cos, "sin": acb.sin, "exp": acb.exp}
_LARGEST_BITS = 10_000


@dataclass(frozen=True)
class Enclosable:
    """A Gaussian rational, or the text or sympy expression of an irrational number."""

    source: Any

    @classmethod
    def of(cls, value: Any) -> Self:
        if not is_irrational(value):
            return cls(GaussianRational.of(value))
        try:
            with precision(4 * _LARGEST_BITS):
                if not abs(cls(value).ball()) < 2**_LARGEST_BITS:
                    raise ReadError(f"it is undefined, or past the limit of 2^{_LARGEST_BITS:,}")
        except ReadError as error:
            wanted = "a number such as cos(pi/4) or 1 + sqrt(2)*i"
            raise InputError(f"cannot read {shown(value)} as {wanted}: {error}") from None
        return cls(value)

    def ball(self) -> acb:
        if isinstance(self.source, GaussianRational):
            return ball_of(self.source.real, self.source.imag)
        return _read(self.source, _BallReader)

    def __str__(self) -> str:
        return re.sub(r"\s", "", str(self.source))


class _BallReader(Reader[acb]):
    max_exponent, unit = MAX_BITS, acb(0, 1)

    def atom(self) -> acb:
        """Mathematica's Sqrt is sqrt."""
        if not (function := _FUNCTIONS.get(self.token.word[:1].lower() + self.token.word[1:])):
            return super().atom()
        self.advance()
        if self.token.kind not in CLOSERS:
            raise self.unexpected(f"the argument of {self.previous.word} in parentheses")
        return function(super().atom())

    def of_sympy(self, node: Any) -> acb:
        name = type(node).__name__
        if name in _FUNCTIONS:
            return _FUNCTIONS[name](self.of_sympy(node.args[0]))
        if node.is_Pow and not node.exp.is_Integer:
            return self.of_sympy(node.base) ** self.of_sympy(node.exp)
        return acb.pi() if name == "Pi" else acb(1).exp() if name == "Exp1" else super().of_sympy(node)

    def number(self, value: mpz | mpq) -> acb:
        return ball_of(value)

    def variable(self, name: Token) -> acb:
        if name.word not in ("pi", "Pi", "\u03c0"):
            raise ReadError(f"{name.word[:20]!r} is none of {', '.join(_FUNCTIONS)}, pi and i")
        return acb.pi()
