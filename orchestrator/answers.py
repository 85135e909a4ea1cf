"""What `compute` and `evaluate` return: a polynomial in u or in other variables, an exact value, or proved digits."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from itertools import accumulate, repeat
from math import prod
from operator import mul
from typing import Any, TypedDict, cast

from flint import acb, arb, fmpq_mpoly, fmpq_mpoly_ctx, nmod
from gmpy2 import mpq, mpz

from orchestrator.arithmetic import exact_point
from orchestrator.arithmetic.interpolation import value_modulo
from orchestrator.arithmetic.numbers import GaussianRational
from orchestrator.arithmetic.primes import random_point
from orchestrator.arithmetic.rationals import Gaussian, Rational, ball_of, precision, residue, to_fmpq
from orchestrator.errors import CheckError, TooLargeError
from orchestrator.models.families.cylinder.model import PAPER
from orchestrator.models.interface.model import FreeModel, Model
from orchestrator.text.inputs import digit_count
from orchestrator.text.notation import LATEX, Notation, signed_terms, terms
from orchestrator.version import __version__

MAX_VALUE_BITS = 2**31
NOTEBOOK_DIGITS = 20_000
_CHECK_BITS = 62
_MOST_BITS = 2**24
_LARGEST_EXPONENT = 10**15
"""Python's Decimal holds little more."""


class Provenance(TypedDict):
    """How an answer was computed and checked. Each answer has these fields, and so has its record in the store."""

    method: str
    channel: str
    recipe: str
    checks: tuple[str, ...]
    versions: Mapping[str, str | None]


def provenance_in(fields: Mapping[str, Any]) -> Provenance:
    """That in a record's header, or in the fields of an answer."""
    how = {name: fields[name] for name in Provenance.__annotations__}
    return cast(Provenance, how | {"checks": tuple(how["checks"])})


def versions_with(singular: str | None) -> dict[str, str | None]:
    """The versions behind a new result. Singular's is None where it took no part."""
    return {"sixvertex": __version__, "singular": singular}


class ExactAnswer:
    """What the polynomials and the exact values share."""

    M: int
    N: int
    model: Model

    @property
    def title(self) -> str:
        """Its name, such as `Z(u, 2, 3)` or `Z(u, 2, 3; delta=3/2)`."""
        return self.model.title(self.M, self.N)

    @property
    def provenance(self) -> Provenance:
        return provenance_in(vars(self))

    def record(self) -> dict[str, Any]:
        """Everything but the numbers, as the store and the json format give it."""
        return {"M": self.M, "N": self.N, **self.model.parameters, "variable": "u", **_provenance_json(self)}


def _provenance_json(answer: object) -> dict[str, Any]:
    how = provenance_in(vars(answer))
    return {**how, "checks": list(how["checks"]), "versions": dict(how["versions"])}


def _in_notebook(Z: PartitionFunction | PartitionPolynomial) -> str | None:
    """A notebook shows a short polynomial in full, and `repr` for a long one."""
    return None if Z.digits > NOTEBOOK_DIGITS else f"${Z.model.latex_title(Z.M, Z.N)} = {' '.join(Z.written(LATEX))}$"


def times_power_of_i(value: Rational, power: int) -> tuple[Rational, Rational]:
    """The real and imaginary parts of value i^power. As x = -i u, the term value x^k takes the power -k."""
    signed = -value if power % 4 >= 2 else value
    return (mpz(0), signed) if power % 2 else (signed, mpz(0))


def value_in_u(z: Gaussian, vertices: int) -> GaussianRational:
    """Z = i^V z"""
    real, imag = mpq(z.real), mpq(z.imag)
    for _ in range(vertices % 4):
        real, imag = -imag, real
    return GaussianRational(real, imag)


@dataclass(frozen=True, repr=False)
class PartitionFunction(ExactAnswer):
    """Z(u, M, N) with the record of how it was computed. Two are equal when their polynomials are."""

    M: int
    N: int
    z: tuple[Rational, ...]
    """The coefficients of z(x), the constant first: `mpz` where whole, and else `mpq`. Zero is (0,)."""
    method: str = field(compare=False)
    channel: str = field(compare=False)
    recipe: str = field(default="tuned", compare=False)
    checks: tuple[str, ...] = field(default=(), compare=False)
    versions: Mapping[str, str | None] = field(default_factory=dict, compare=False)
    """The versions of `sixvertex` and of `singular`, which is None where it took no part."""
    model: Model = PAPER

    variables = ("u",)

    @property
    def degree(self) -> int:
        return len(self.z) - 1

    def coefficient(self, power: int) -> tuple[Rational, Rational]:
        """The real and imaginary parts of the coefficient of u^power. One of them is zero."""
        value = self.z[power] if 0 <= power <= self.degree else mpz(0)
        return times_power_of_i(value, self.model.vertices(self.M, self.N) - power)

    @cached_property
    def coefficients(self) -> tuple[tuple[Rational, Rational], ...]:
        """The real and imaginary parts at u^0, u^1, ..., as numbers of gmpy2, which print at any length."""
        return tuple(self.coefficient(power) for power in range(len(self.z)))

    def evaluate(self, u: Any) -> GaussianRational:
        """The exact value at a Gaussian rational: a number, or text such as `1-3/4i`."""
        x = exact_point.x_of(point := GaussianRational.of(u))
        if self.degree * exact_point.height_bits(x) > MAX_VALUE_BITS:
            raise TooLargeError(f"the exact value would have over {MAX_VALUE_BITS:,} bits; shorten u")
        value = value_in_u(exact_point.value_of_polynomial(x, self.z), self.model.vertices(self.M, self.N))
        _, p = random_point(_CHECK_BITS, self.model.bad_primes * point.denominator, order=4)
        i = nmod(-1, p).sqrt()
        if value.residue(i) != self.value_modulo(point.residue(i), i):
            raise CheckError(f"the value of {self.title} disagrees with its coefficients modulo {p}")
        return value

    __call__ = evaluate

    def residue(self, x: int, p: int) -> int:
        """z(x) modulo p."""
        return value_modulo(self.z, x, p)

    def value_modulo(self, u: nmod, i: nmod) -> nmod:
        """Z(u) modulo a prime, from the coefficients as they are printed and the residues of u and i."""
        p, point, unit, total = u.modulus(), int(u), int(i), 0
        for real, imag in map(self.coefficient, range(self.degree, -1, -1)):
            total = (total * point + (residue(real, p) if real else 0) + (unit * residue(imag, p) if imag else 0)) % p
        return nmod(total, p)

    def checksum(self) -> str:
        """SHA-256 of z's coefficients in lower-case hexadecimal, the constant first, one a line."""
        digest = hashlib.sha256()
        for coefficient in self.z:
            top, bottom = mpz(coefficient.numerator).digits(16), mpz(coefficient.denominator).digits(16)
            digest.update(f"{top}\n".encode() if bottom == "1" else f"{top}/{bottom}\n".encode())
        return digest.hexdigest()

    def written(self, notation: Notation) -> Iterator[str]:
        """Each term with its sign."""
        return terms(self.coefficients, notation)

    def to_sympy(self) -> Any:
        """Z as a sympy expression in the symbol `u`."""
        from orchestrator.text.symbolic import polynomial_expression

        return polynomial_expression(self.coefficients)

    @property
    def digits(self) -> int:
        """About how many decimal digits the coefficients have together."""
        return sum(c.numerator.bit_length() + c.denominator.bit_length() - 1 for c in self.z) * 3 // 10

    _repr_latex_ = _in_notebook

    def __repr__(self) -> str:
        return f"<{self.title}: degree {self.degree}, by {self.method} in the {self.channel} channel>"


Multidegree = tuple[int, ...]
ComplexTerm = tuple[Multidegree, tuple[Rational, Rational]]
"""The exponents of the variables, and the real and imaginary parts of the coefficient."""


def value_of_terms(terms: Sequence[ComplexTerm], point: Sequence[Any], number: Callable[..., Any]) -> Any:
    """Their sum at a point. `number` turns the two parts of a coefficient into a number of the point's kind."""
    degrees = [max((exponents[k] for exponents, _ in terms), default=0) for k in range(len(point))]
    powers = [list(accumulate(repeat(z, n), mul, initial=number(1, 0))) for z, n in zip(point, degrees, strict=True)]
    products = (prod(map(list.__getitem__, powers, exponents), start=number(*c)) for exponents, c in terms)
    return sum(products, number(0, 0))


def residue_with(i: nmod) -> Callable[[Rational, Rational], nmod]:
    """The `number` for residues, given that of the imaginary unit."""
    p = i.modulus()
    return lambda real, imag: residue(real, p) + i * (residue(imag, p) if imag else 0)


@dataclass(frozen=True, repr=False)
class PartitionPolynomial(ExactAnswer):
    """Z in its weights, or in u and Delta, or in those left free. Two are equal when their models and terms are."""

    M: int
    N: int
    terms: tuple[ComplexTerm, ...]
    """Those that are not zero, by falling exponents."""
    method: str = field(compare=False)
    channel: str = field(compare=False)
    recipe: str = field(compare=False)
    checks: tuple[str, ...] = field(compare=False)
    versions: Mapping[str, str | None] = field(compare=False)
    model: FreeModel

    @property
    def variables(self) -> tuple[str, ...]:
        return self.model.variables

    @property
    def coefficients(self) -> tuple[tuple[Rational, Rational], ...]:
        """Those of a polynomial in at most one variable, the constant first."""
        if len(self.variables) > 1:
            raise AttributeError(f"{self.title} has several variables; take its terms")
        by_power = {sum(exponents): c for exponents, c in self.terms}
        return tuple(by_power.get(k, (mpz(0), mpz(0))) for k in range(max(by_power, default=0) + 1))

    def value_modulo(self, point: Mapping[str, nmod], i: nmod) -> nmod:
        """Z modulo a prime, from the residues of its variables and of i."""
        return value_of_terms(self.terms, [point[name] for name in self.variables], residue_with(i))

    def record(self) -> dict[str, Any]:
        """Everything but the terms, as the store and the json format give it."""
        about = {key: value for key, value in super().record().items() if key != "variable"}
        return about | {"variables": list(self.variables)}

    def written(self, notation: Notation) -> Iterator[str]:
        """Each term with its sign."""
        names = [notation.delta if name == "delta" else name for name in self.variables]
        return signed_terms(self.terms, names, notation)

    def to_flint(self) -> tuple[fmpq_mpoly, ...]:
        """Its real and imaginary parts."""
        context = fmpq_mpoly_ctx.get(self.variables, "lex")
        return tuple(context.from_dict({e: to_fmpq(c[part]) for e, c in self.terms if c[part]}) for part in (0, 1))

    def to_sympy(self) -> Any:
        """Z as a sympy expression in the symbols that `variables` names."""
        from orchestrator.text.symbolic import expression_of_terms

        return expression_of_terms(self.terms, self.variables)

    @property
    def digits(self) -> int:
        """About how many characters the terms take."""
        parts = (part for _, c in self.terms for part in c if part)
        return sum(c.numerator.bit_length() + c.denominator.bit_length() + 40 for c in parts) * 3 // 10

    _repr_latex_ = _in_notebook

    def __repr__(self) -> str:
        return f"<{self.title}: {len(self.terms):,} terms, by {self.method} in the {self.channel} channel>"


Decimals = tuple[Decimal, Decimal]
"""A real and an imaginary part, each off by at most one unit in its last digit."""


@dataclass(frozen=True, repr=False)
class PartitionValue(ExactAnswer):
    """Z(u, M, N) at one u, with the record of how it was computed. Two are equal when their numbers are."""

    M: int
    N: int
    u: GaussianRational | None
    """None for a value at weights."""
    value: GaussianRational
    method: str = field(compare=False)
    channel: str = field(compare=False)
    recipe: str = field(compare=False)
    checks: tuple[str, ...] = field(compare=False)
    versions: Mapping[str, str | None] = field(compare=False)
    model: Model = PAPER

    @property
    def vertices(self) -> int:
        return self.model.vertices(self.M, self.N)

    def decimal(self, digits: int = 15) -> Decimals:
        """To this many significant digits in each part."""
        real, imag = to_fmpq(self.value.real), to_fmpq(self.value.imag)
        return _rounded(lambda: arb(real), digits), _rounded(lambda: arb(imag), digits)

    def log_per_vertex(self, digits: int = 15) -> Decimals | None:
        """The principal logarithm of Z over the number of vertices. None if Z is zero."""
        real, imag = to_fmpq(self.value.real), to_fmpq(self.value.imag)
        if not (square := real**2 + imag**2):
            return None
        digits = digit_count(digits)
        modulus = _rounded(lambda: arb(square).log() / (2 * self.vertices), digits)
        logarithm = modulus, _rounded(lambda: arb.atan2(arb(imag), arb(real)) / self.vertices, digits)
        # Its exponential, with a unit of doubt in each last digit, must be able to be the value.
        with precision(4 * digits + 100):
            parts = (ball_of(part).real * (1 + arb(0, arb(10) ** (1 - digits))) for part in logarithm)
            if not (acb(*parts) * self.vertices).exp().overlaps(ball_of(self.value.real, self.value.imag)):
                raise CheckError(f"the logarithm of {self.title} disagrees with its value")
        return logarithm

    def record(self) -> dict[str, Any]:
        return super().record() | ({"variable": None, "u": None} if self.u is None else {"u": self.u.as_json()})

    def as_json(self, digits: int | None = None) -> dict[str, Any]:
        fields = self.record() | {"value": self.value.as_json()}
        if digits is not None:
            count = digit_count(digits)
            fields |= _decimal_fields(count, self.decimal(count), self.vertices, self.log_per_vertex(count))
        return fields

    def as_decimals(self, digits: int) -> str:
        return _decimal_lines(self.decimal(digits), self.vertices, self.log_per_vertex(digits))

    def __str__(self) -> str:
        return str(self.value)

    def __repr__(self) -> str:
        point = "" if self.u is None else f" at u = {self.u}"
        return f"<{self.title}{point}: {_complex_text(self.decimal())}>"


def _decimal_fields(digits: int, value: Decimals, vertices: int, logarithm: Decimals | None) -> dict[str, Any]:
    """What `--digits` adds to the JSON."""
    texts = logarithm and [f"{part:g}" for part in logarithm]
    return {"digits": digits, "decimal": [f"{part:g}" for part in value], "vertices": vertices, "log_per_vertex": texts}


def _decimal_lines(value: Decimals, vertices: int, logarithm: Decimals | None) -> str:
    shown = "undefined" if logarithm is None else _complex_text(logarithm)
    return f"Z = {_complex_text(value)}\nlog(Z) / {vertices} = {shown}"


def _rounded(ball: Callable[[], arb], digits: int) -> Decimal:
    """`ball` encloses a number at the working precision, and is exact if that number is zero."""
    digits = digit_count(digits)
    wanted = bits = 4 * digits + 20
    while True:
        with precision(bits := 2 * bits):
            found = ball()
            if found.rel_accuracy_bits() > wanted:
                return Decimal(found.str(digits, radius=False))


def _complex_text(parts: Decimals) -> str:
    real, imag = parts
    if not imag:
        return f"{real:g}"
    if not real:
        return f"{imag:g}*i"
    return f"{real:g} {'+' if imag > 0 else '-'} {imag.copy_abs():g}*i"


@dataclass(frozen=True, repr=False)
class EnclosedValue:
    """Z at irrational arguments, of which only so many proved digits are known."""

    M: int
    N: int
    parameters: Mapping[str, Any]
    """The model's parameters and the point, as texts."""
    vertices: int
    digits: int
    decimals: Decimals
    """The two parts of Z. One that cannot be told from zero is such as 0e-40, which bounds it."""
    logarithm: Decimals | None
    """The two parts of log(Z) over the number of vertices. None if Z cannot be told from zero."""
    method: str
    channel: str
    recipe: str
    checks: tuple[str, ...]
    versions: Mapping[str, str | None]

    def as_json(self) -> dict[str, Any]:
        how = _provenance_json(self) | {"checks": [*self.checks, "ball arithmetic"]}
        decimals = _decimal_fields(self.digits, self.decimals, self.vertices, self.logarithm)
        return {"M": self.M, "N": self.N, **self.parameters, **how, "value": None, **decimals}

    def __complex__(self) -> complex:
        return complex(*self.decimals)

    def __str__(self) -> str:
        return _decimal_lines(self.decimals, self.vertices, self.logarithm)

    def __repr__(self) -> str:
        return f"<at M = {self.M}, N = {self.N}: {str(self).splitlines()[0]}>"


def proved_digits(enclose: Callable[[], acb], vertices: int, digits: int) -> list[str]:
    """The parts of Z, and then those of log(Z) / vertices unless Z may be 0. Each is off by at most a last unit.

    `enclose` gives a ball round Z at the precision in force. That is raised until the digits are known.
    """
    bits, enough = 8 * digits + 64, 64 * digits + 40 * vertices
    while bits < _MOST_BITS:
        with precision(bits):
            Z = enclose()
            if Z.is_zero() or (Z.contains(0) and bits > enough and abs(Z) < arb(10) ** (-2 * digits)):
                return [_zero(part) for part in (Z.real, Z.imag)]
            # On the negative axis a ball does not show its side, and takes the upper one.
            logarithm = (acb(0, arb.pi()) + (-Z).log() if Z.real < 0 and Z.imag.contains(0) else Z.log()) / vertices
            if abs(logarithm.real * vertices) > _LARGEST_EXPONENT:
                raise TooLargeError("the exponent of Z is too long to print")
            parts = [(Z.real, abs(Z)), (Z.imag, abs(Z)), (logarithm.real, 1), (logarithm.imag, 1)]
            if all(texts := [_proved_digits(part, scale, digits) for part, scale in parts]):
                if not (logarithm * vertices).exp().overlaps(Z):
                    raise CheckError("the logarithm of Z disagrees with its value")
                return texts
            lost = bits - Z.rel_accuracy_bits() if Z.is_finite() and not Z.mid().is_zero() else 0
        bits = max(2 * bits, min(lost + 8 * digits + 64, 2 * enough))
    raise TooLargeError(f"the digits of Z are not settled at the limit of {_MOST_BITS:,} bits")


def _proved_digits(part: arb, scale: Any, digits: int) -> str:
    """Empty while the ball is too wide."""
    if part.contains(0):
        return _zero(part) if abs(part) * arb(10) ** (2 * digits) < scale else ""
    return str(part.str(digits, radius=False)) if part.rel_accuracy_bits() > 4 * digits + 20 else ""


def _zero(part: arb) -> str:
    if part.is_zero():
        return "0"
    exponent = int((part.abs_upper().log() / arb.const_log10()).upper().ceil().unique_fmpz())
    return f"0e{max(-_LARGEST_EXPONENT, exponent)}"
