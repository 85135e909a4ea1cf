"""Z as a polynomial in its weights, or in u and Delta, or in those of them that were left free."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, repeat
from math import prod
from operator import mul
from typing import Any

from flint import fmpq_mpoly, fmpq_mpoly_ctx, nmod
from gmpy2 import mpz

from orchestrator.answers.partition_function import NOTEBOOK_DIGITS, record_of
from orchestrator.arithmetic.rationals import Rational, residue, to_fmpq
from orchestrator.models.interface.free import FreeModel
from orchestrator.text.notation import LATEX, Notation, signed_terms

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
class PartitionPolynomial:
    """It has the record of how it was computed. Two are equal when their models and their terms are."""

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
    def title(self) -> str:
        return self.model.title(self.M, self.N)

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
        about = {key: value for key, value in record_of(self).items() if key != "variable"}
        return about | {"variables": list(self.variables)}

    def written(self, notation: Notation) -> Iterator[str]:
        """Each term with its sign."""
        return signed_terms(
            self.terms, [notation.delta if name == "delta" else name for name in self.variables], notation
        )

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

    def _repr_latex_(self) -> str | None:
        """A notebook shows a short polynomial in full, and `repr` for a long one."""
        if self.digits > NOTEBOOK_DIGITS:
            return None
        return f"${self.model.latex_title(self.M, self.N)} = {' '.join(self.written(LATEX))}$"

    def __repr__(self) -> str:
        return f"<{self.title}: {len(self.terms):,} terms, by {self.method} in the {self.channel} channel>"
