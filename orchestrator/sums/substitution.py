"""F and the weight at one solution, from the roots themselves. This checks the sums, and shares no algebra with them.

The check takes a fresh random point modulo a fresh random prime. It finds each solution in a finite field, puts it into
the equations, finds the roots of its polynomials in a larger field, and runs through them in plain loops.
"""

import random
from collections.abc import Mapping, Sequence
from itertools import combinations
from math import prod
from typing import Any, Protocol

from flint import fmpz_mod_poly_ctx, fq_default_ctx, fq_default_poly_ctx, nmod, nmod_poly

from orchestrator.arithmetic.exact_point import Case
from orchestrator.arithmetic.numbers import GaussianRational
from orchestrator.arithmetic.rationals import binary_power
from orchestrator.sums import formulas as parts
from orchestrator.sums import towers
from orchestrator.sums.formulas import Formulas
from orchestrator.sums.parametrisation import Parametrisation, Terms


class FieldOfRoots(Protocol):
    """A field in which the solution and its roots lie."""

    one: Any

    def number(self, value: GaussianRational) -> Any: ...

    def roots(self, coefficients: Sequence[Any], paired: bool) -> list[Any]:
        """Those of a monic polynomial, with multiplicity. Its coefficients lack the leading 1."""

    def determinant(self, rows: list[list[Any]]) -> Any: ...


def substitute(formulas: Formulas, numbers: FieldOfRoots, unknowns: Sequence[Any], x: Any = None) -> tuple[Any, Any]:
    """F and the weight at one solution."""
    one, values, found_roots = numbers.one, dict[Any, Any](), dict[Any, list[Any]]()

    def roots(place: int) -> list[Any]:
        root: Any = formulas.parts[place]
        if (key := (root.coefficients, root.paired)) not in found_roots:
            found_roots[key] = numbers.roots([value(k, {}) for k in root.coefficients], root.paired)
        return found_roots[key]

    def value(place: int, at: Mapping[int, int]) -> Any:
        """`at` has the position of each root that the part depends on."""
        found: dict[int, Any] = {}
        for k in formulas.in_order(place):
            if (key := (k, *(at[root] for root in sorted(formulas.free_roots[k])))) not in values:
                values[key] = value_of_part(k, found, at)
            found[k] = values[key]
        return found[place]

    def value_of_part(place: int, found: Mapping[int, Any], at: Mapping[int, int]) -> Any:
        match part := formulas.parts[place]:
            case parts.Number():
                return numbers.number(part.value)
            case parts.Unknown():
                return unknowns[part.index]
            case parts.Parameter():
                return x
            case parts.Sum():
                return sum((found[k] for k in part.terms), one * 0)
            case parts.Product():
                return prod((found[k] for k in part.factors), start=one)
            case parts.Power():
                return power(found[part.base], part.exponent)
            case parts.Determinant():
                return numbers.determinant([[found[k] for k in row] for row in part.rows])
            case parts.Root():
                return roots(place)[at[place]]
            case parts.Delta():
                return one * int(at[part.first] == at[part.second])
        return over_roots(part, at)

    def over_roots(part: parts.OverRoots, at: Mapping[int, int]) -> Any:
        def body(*positions: int) -> Any:
            return value(part.body, {**at, **dict(zip(part.roots, positions, strict=True))})

        skipped = at.get(getattr(formulas.parts[part.roots[0]], "other_than", -1))
        positions = [j for j in range(len(roots(part.roots[0]))) if j != skipped]
        if part.operation == "det":
            return numbers.determinant([[body(j, k) for k in positions] for j in positions])
        terms = [body(*chosen) for chosen in combinations(positions, len(part.roots))]
        return sum(terms, one * 0) if part.operation == "sum" else prod(terms, start=one)

    return value(formulas.F, {}), value(formulas.weight, {})


def power(base: Any, exponent: int) -> Any:
    return (1 / base if exponent < 0 else base) ** abs(exponent)


def sums_by_substitution(
    solutions: Parametrisation,
    case: Case,
    x: int,
    system: tuple[Sequence[Terms], Sequence[int]],
    formulas: Formulas,
    powers: Sequence[int],
    effort: int,
) -> list[Any] | str | None:
    """The number of solutions whose roots were found, and the sum at each N. None if a part is infinite.

    `system` has the equations and t. Each irreducible factor of m stands for conjugate solutions. If their roots need a
    field whose degree times the number of roots is past the `effort`, the towers stand in for them.
    """
    p, (equations, form), sums, rest = case[0], system, [0] * len(powers), []
    degrees = [len(part.coefficients) for part in formulas.parts if isinstance(part, parts.Root)]
    largest = effort // max(degrees) if any(degrees) else solutions.count
    for f, multiplicity in ((f, k) for factor, k in solutions.factors for f, _ in factor.factor()[1]):
        field, extension = _FiniteField(f, 1, case, largest), 1
        *z, t = map(field.image, [*solutions.unknowns.values(), nmod_poly([0, 1], p)])
        point = [*z, field.one * x]
        left = [sum(c * prod(a**e for a, e in zip(point, ex, strict=True) if e) for c, ex in g) for g in equations]
        if any(value != 0 for value in left) or t != sum(c * a for c, a in zip(form, z, strict=True)):
            return "a point that the solver gave does not satisfy the equations"
        while f.degree() * extension <= largest:
            field = _FiniteField(f, extension, case, largest)
            try:
                F, weight = substitute(formulas, field, [*map(field.image, solutions.unknowns.values())], field.one * x)
                traces = [int((weight * power(F, N)).trace()) * pow(extension, -1, p) for N in powers]
                sums = [total + multiplicity * trace for total, trace in zip(sums, traces, strict=True)]
                break
            except _TooSmall as error:
                extension *= error.args[0]
            except ZeroDivisionError:
                return None
        else:
            rest.append((f, multiplicity))
    others = Parametrisation(rest, solutions.unknowns)
    if isinstance(more := towers.sample(others, case, x, formulas, powers) if rest else [0] * len(powers), str):
        return None
    return [solutions.count - others.count, [(a + b) % p for a, b in zip(sums, more, strict=True)]]


class _TooSmall(Exception):
    """The roots lie in an extension of the degree given, or else that degree is past the largest."""


class _FiniteField:
    """An extension of F_p[t] / f of a given degree: F_p[s] / f(h(s)), for a random h that keeps this irreducible."""

    def __init__(self, f: nmod_poly, extension: int, case: Case, largest: int) -> None:
        (self._p, i), self._largest, self._random = case, largest, random.Random(case[0])
        self._f, self._i, over_p = f, nmod(i, self._p), fmpz_mod_poly_ctx(self._p)
        while True:
            self._t = nmod_poly([*self._random_residues(extension), 1], self._p)
            self._modulus = f.compose(self._t)
            modulus = over_p(list(map(int, self._modulus.coeffs())))
            if extension == 1 or modulus.is_irreducible():
                break
        self._field = fq_default_ctx(modulus=modulus, fq_type="FQ_NMOD", check_prime=False, check_modulus=False)
        self._polynomials, self.one = fq_default_poly_ctx(self._field), self._field.one()

    def _random_residues(self, count: int) -> list[int]:
        return [self._random.randrange(self._p) for _ in range(count)]

    def image(self, g: nmod_poly) -> Any:
        """That of a polynomial in t."""
        return self._field((g % self._f).compose(self._t))

    def number(self, value: GaussianRational) -> Any:
        return self.one * int(value.residue(self._i))

    def determinant(self, rows: list[list[Any]]) -> Any:
        total = self.one
        for k in range(len(rows)):
            below = next((j for j in range(k, len(rows)) if rows[j][k] != 0), None)
            if below is None:
                return total * 0
            rows[k], rows[below] = rows[below], rows[k]
            total *= rows[k][k] if below == k else -rows[k][k]
            for j in range(k + 1, len(rows)):
                ratio = rows[j][k] / rows[k][k]
                rows[j] = [a - ratio * b for a, b in zip(rows[j], rows[k], strict=True)]
        return total

    def roots(self, coefficients: Sequence[Any], paired: bool) -> list[Any]:
        factors = self._polynomials([*coefficients, self.one]).factor_squarefree()[1]
        found = [y for g, multiplicity in factors for y in self._simple_roots(g.monic()) * multiplicity]
        for k in range(len(found) // 2 if paired else 0):
            del found[found.index(-found[k], k + 1)]
        return found

    def _simple_roots(self, g: Any) -> list[Any]:
        """Berlekamp's trace algorithm, with von zur Gathen and Shoup's iterated Frobenius map. FLINT's is far slower.

        A triple stands for the k-th power of the Frobenius map: its images of s and of y modulo g, and the sum of the
        first k images of b y, for a random b. At the field's degree, that sum lies in F_p at each root, and parts them.
        """
        p, n, y = self._p, self._modulus.degree(), self._polynomials.gen() % g

        def then(first: tuple[Any, Any, Any], second: tuple[Any, Any, Any]) -> tuple[Any, Any, Any]:
            def moved(h: Any) -> Any:
                images = (nmod_poly(c.to_list(), p).compose_mod(first[0], self._modulus) for c in h.coeffs())
                return self._polynomials(list(map(self._field, images))).compose_mod(first[1], g)

            return second[0].compose_mod(first[0], self._modulus), moved(second[1]), first[2] + moved(second[2])

        if g.degree() == 1:
            return [-g[0]]
        s, b = nmod_poly([0, 1], p), self._field(self._random_residues(n))
        _, shift, trace = binary_power((s.pow_mod(p, self._modulus), y.pow_mod(p, g), b * y), n, then)
        image, order = shift, 1
        while image != y and n * order <= self._largest:
            image, order = image.compose_mod(shift, g), order + 1
        if order > 1:
            raise _TooSmall(order)
        factors = [g]
        for c in self._random_residues(40):
            for h in [h for h in factors if h.degree() > 1]:
                if 0 < (part := h.gcd(((trace + c) % h).pow_mod(p // 2, h) - 1)).degree() < h.degree():
                    factors.remove(h)
                    factors += [part, h // part]
        return [root for h in factors for root in self._simple_roots(h)]
