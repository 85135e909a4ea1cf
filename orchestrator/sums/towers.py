"""F and the weight as they are written, on all solutions at once, modulo a prime. No root of a polynomial is found.

The functions on the solutions form the ring A = F_p[t] / m. A root y of Q is adjoined as A[y] / Q, another as a root of
Q / (z - y) over that, and so on: a tower as high as the formula has roots at one time. A sum over a root is the trace
down one floor, and a product is the norm. These are identities in Q's coefficients, so roots may repeat.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from itertools import zip_longest
from math import comb, factorial, prod
from operator import add, mul
from typing import Any, Literal, TypeAlias, cast

from flint import nmod, nmod_poly

from orchestrator.arithmetic.exact_point import Case
from orchestrator.arithmetic.rationals import binary_power
from orchestrator.errors import InputError
from orchestrator.sums import formulas as parts
from orchestrator.sums.formulas import Formulas, OverRoots, Root
from orchestrator.sums.parametrisation import Parametrisation


class OnSolutions:
    """An element of A. It is reduced only when it must be, so a sum of products takes one division."""

    __slots__ = ("_f", "_m")
    floor = 0

    def __init__(self, f: nmod_poly, m: nmod_poly) -> None:
        self._f, self._m = f, m

    @property
    def polynomial(self) -> nmod_poly:
        if len(self._f) >= len(self._m):
            self._f %= self._m
        return self._f

    def __bool__(self) -> bool:
        return bool(self.polynomial)

    def __add__(self, other: Value) -> Value:
        return other + self if other.floor else OnSolutions(self._f + other._f, self._m)

    def __mul__(self, other: Value | int) -> Value:
        if isinstance(other, int):
            return OnSolutions(self._f * other, self._m)
        return other * self if other.floor else OnSolutions(self.polynomial * other.polynomial, self._m)

    def __truediv__(self, k: int) -> Value:
        return self * pow(k, -1, self._m.modulus())

    def inverse(self) -> Value:
        """It raises ZeroDivisionError if the element vanishes at a solution."""
        common, found, _ = self.polynomial.xgcd(self._m)
        if common != 1:
            raise ZeroDivisionError
        return OnSolutions(found, self._m)


class Extension:
    """The rings of lower floors, with a root of a monic polynomial adjoined. Its leading 1 is left out."""

    def __init__(self, floor: int, polynomial: Sequence[Value], one: OnSolutions) -> None:
        self.floor, self.degree, self.one, self.zero = floor, len(polynomial), one, one * 0
        self._relation = [(k, c * -1) for k, c in enumerate(polynomial) if c]
        self._power_sums = [one * self.degree]
        for k in range(1, self.degree):  # Newton's identities
            terms = (polynomial[-j] * self._power_sums[k - j] for j in range(1, k))
            self._power_sums.append(sum(terms, polynomial[-k] * k) * -1)
        self.root = self.element([self.zero, one])

    def element(self, coefficients: list[Value]) -> Value:
        """The polynomial in the root. A value always lives on the lowest floor that has it."""
        while len(coefficients) > self.degree:
            if top := coefficients.pop():
                for k, c in self._relation:
                    coefficients[k - self.degree] += top * c
        while len(coefficients) > 1 and not coefficients[-1]:
            coefficients.pop()
        return Adjoined(self, coefficients) if len(coefficients) > 1 else coefficients[0]

    def coefficients(self, value: Value) -> list[Value]:
        found = value.coefficients if value.floor == self.floor else [value]
        return found + [self.zero] * (self.degree - len(found))

    def trace(self, value: Value) -> Value:
        return reduce(add, map(mul, self.coefficients(value), self._power_sums))


class Adjoined:
    """An element of an `Extension` that depends on its root."""

    __slots__ = ("coefficients", "floor", "ring")

    def __init__(self, ring: Extension, coefficients: list[Value]) -> None:
        self.ring, self.floor, self.coefficients = ring, ring.floor, coefficients

    def __add__(self, other: Value) -> Value:
        if other.floor > self.floor:
            return other + self
        if other.floor < self.floor:
            return Adjoined(self.ring, [self.coefficients[0] + other, *self.coefficients[1:]])
        pairs = zip_longest(self.coefficients, other.coefficients, fillvalue=self.ring.zero)
        return self.ring.element([a + b for a, b in pairs])

    def __mul__(self, other: Value | int) -> Value:
        if isinstance(other, int) or other.floor < self.floor:
            return self.ring.element([c * other for c in self.coefficients])
        if other.floor > self.floor:
            return other * self
        found = [self.ring.zero] * (len(self.coefficients) + len(other.coefficients) - 1)
        terms = [(k, b) for k, b in enumerate(other.coefficients) if b]
        for j, a in enumerate(self.coefficients):
            for k, b in terms if a else ():
                found[j + k] += a * b
        return self.ring.element(found)

    def __truediv__(self, k: int) -> Value:
        return self * (self.ring.one / k)

    def inverse(self) -> Value:
        others, norm = _norm(self, self.ring.trace, self.ring.degree, self.ring.one)
        return others * norm.inverse()


Value: TypeAlias = Any
"""A `OnSolutions` or an `Adjoined`."""


def _norm(value: Value, trace: Callable[[Value], Value], count: int, one: OnSolutions) -> tuple[Value, Value]:
    """The product of a value's other conjugates, and that of all `count` of them, by Faddeev and LeVerrier's steps."""
    others, product, symmetric = one, value, trace(value)
    for k in range(2, count + 1):
        others = symmetric + product * -1
        product = value * others
        symmetric = trace(product) / k
    return others, symmetric


def _determinant(rows: list[list[Value]], one: OnSolutions) -> Value:
    """Gauss's elimination, as long as the first column has an entry that is nowhere 0."""
    total: Value = one
    while len(rows) > 1:
        for k, row in enumerate(rows):  # noqa: B007 (k is the pivot's row)
            try:
                factor = row[0].inverse() * -1
                break
            except ZeroDivisionError:
                continue
        else:
            return total * _without_division(rows, one * 0)
        pivot, *rest = rows.pop(k)
        total, rest = total * pivot * (-1) ** k, [entry * factor for entry in rest]
        rows = [[a + row[0] * b for a, b in zip(row[1:], rest, strict=True)] for row in rows]
    return total * rows[0][0] if rows else total


def _without_division(rows: list[list[Value]], zero: Value) -> Value:
    """The determinant by Bird's algorithm (2011)."""
    n, found = len(rows), rows
    for _ in range(n - 1):
        upper = [[sum((found[k][k] for k in range(j + 1, n)), zero) * -1, *found[j][j + 1 :]] for j in range(n)]
        found = [[sum((a * rows[k][c] for k, a in enumerate(upper[j], j)), zero) for c in range(n)] for j in range(n)]
    return found[0][0] * (-1) ** (n - 1)


# --- The formulas.

_INFINITE = "is infinite or undefined at a solution; to drop it, list under nonzero a polynomial that is 0 there"
_LARGEST_SPLITTING = 48
"""The rank over A of a ring that has three pairs of roots all at once."""


class _DependsOnChoice(InputError):
    """A part changes when a paired root changes its sign."""


@dataclass(frozen=True, eq=False)
class _Position:
    """One of a polynomial's roots: any that is not among those known when it was adjoined."""

    value: Value
    of: tuple[tuple[int, ...], bool]
    """The polynomial's coefficients, and whether its roots are paired."""
    ring: Extension
    """That of the root, or of its square if it is paired. A paired root itself is one floor higher."""

    @property
    def floor(self) -> int:
        return self.ring.floor + self.of[1]

    def even(self, value: Value) -> Value:
        if value.floor > self.ring.floor:
            raise _DependsOnChoice
        return value

    def trace(self, value: Value) -> Value:
        return self.ring.trace(self.even(value))


_Positions: TypeAlias = Mapping[int, _Position]
"""By the places of the `Root`s."""


class _Evaluation:
    """The values of the parts, given those of the unknowns in A, of the parameter, and of i."""

    def __init__(self, formulas: Formulas, m: nmod_poly, unknowns: Mapping[int, nmod_poly], x: int, i: int) -> None:
        self._formulas, self._m, self._unknowns, self._x, self._i = formulas, m, unknowns, x, nmod(i, m.modulus())
        self._one, self._zero = self._constant(1), self._constant(0)
        self._values: dict[tuple[Any, ...], Value] = {}
        self._adjoined: dict[tuple[Any, ...], _Position | None] = {}
        self._fixed: list[_Position] = []

    def of(self, key: str) -> OnSolutions:
        """F or the weight. It raises InputError, which names the part, if that has no value at some solution."""
        place = getattr(self._formulas, key)
        try:
            try:
                value = self._value(place, {})
            except _DependsOnChoice:
                if not self._fix_paired_roots() or (value := self._value(place, {})).floor:
                    raise
                self._fixed, self._values = [], {}
        except InputError as error:
            raise InputError(f"{key}: {error}") from None
        return cast(OnSolutions, value)

    def _fix_paired_roots(self) -> bool:
        """Adjoin them all, if they are few. Then parts may depend on the choice, as long as the whole does not."""
        roots = {part.coefficients: part for part in self._formulas.parts if isinstance(part, Root) and part.paired}
        pairs = [len(coefficients) // 2 for coefficients in roots]
        if prod(2**K * factorial(K) for K in pairs) > _LARGEST_SPLITTING:
            return False
        for root in roots.values():
            while new := self._roots(root, [])[1]:
                self._fixed.append(new)
        return True

    def _constant(self, number: int | nmod) -> OnSolutions:
        return OnSolutions(nmod_poly([number], self._m.modulus()), self._m)

    def _value(self, place: int, at: _Positions) -> Value:
        found: dict[int, Value] = {}
        for k in self._formulas.in_order(place):
            key = (k, *(at[root] for root in self._formulas.free_roots[k]))
            if key not in self._values:
                self._values[key] = self._part(k, found, at)
            found[k] = self._values[key]
        return found[place]

    def _part(self, place: int, found: Mapping[int, Value], at: _Positions) -> Value:
        match part := self._formulas.parts[place]:
            case parts.Number(number):
                return self._constant(number.residue(self._i))
            case parts.Unknown(index):
                return OnSolutions(self._unknowns[index], self._m)
            case parts.Parameter():
                return self._constant(self._x)
            case parts.Sum(terms):
                return sum((found[k] for k in terms), self._zero)
            case parts.Product(factors):
                return reduce(mul, (found[k] for k in factors), self._one)
            case parts.Power(base, exponent):
                try:
                    value = found[base].inverse() if exponent < 0 else found[base]
                except ZeroDivisionError:
                    raise InputError(f"{part.text} {_INFINITE}") from None
                return binary_power(value, abs(exponent)) if exponent else self._one
            case parts.Determinant(rows):
                return _determinant([[found[k] for k in row] for row in rows], self._one)
            case Root():
                return at[place].value
            case parts.Delta(first, second):
                return self._one if at[first] is at[second] else self._zero
        try:
            return self._over_roots(part, {root: at[root] for root in sorted(self._formulas.free_roots[place])})
        except _DependsOnChoice as error:
            cause = f"{part.text} depends on which root of each pair is taken; it must be even in each"
            raise _DependsOnChoice(str(error) or cause) from None

    def _roots(self, root: Root, outer: Sequence[_Position]) -> tuple[list[_Position], _Position | None]:
        """The polynomial's roots that are known among the outer ones, and one that stands for all the rest."""
        outer, of = [*self._fixed, *outer], (root.coefficients, root.paired)
        known = list(dict.fromkeys(position for position in outer if position.of == of))
        floor = 1 + max((position.floor for position in outer), default=0)
        if (key := (of, floor, *known)) not in self._adjoined:
            Q = [self._value(k, {}) for k in root.coefficients]
            if root.paired and any(Q[1::2]):
                raise InputError(f"paired_roots needs an even polynomial, and {root.text} is not even at a solution")
            Q = Q[::2] if root.paired else Q
            for position in known:
                Q = self._without_root(Q, position.value * position.value if root.paired else position.value)
            self._adjoined[key] = self._adjoin(Q, of, floor) if Q else None
        return known, self._adjoined[key]

    def _without_root(self, Q: Sequence[Value], y: Value) -> list[Value]:
        """Horner's steps. Both polynomials lack their leading 1."""
        quotient = [self._one]
        for c in Q[:0:-1]:
            quotient.append(c + y * quotient[-1])
        return quotient[:0:-1]

    def _adjoin(self, Q: Sequence[Value], of: tuple[tuple[int, ...], bool], floor: int) -> _Position:
        ring = Extension(floor, Q, self._one)
        position = _Position(ring.root, of, ring)
        if of[1]:
            return replace(position, value=Extension(floor + 1, [ring.root * -1, self._zero], self._one).root)
        return position

    def _over_roots(self, part: OverRoots, at: _Positions) -> Value:
        if part.operation == "det":
            return self._over_matrix(part, at)
        root: Any = self._formulas.parts[part.roots[0]]
        known, new = self._roots(root, list(at.values()))
        known = [y for y in known if root.other_than is None or y is not at[root.other_than]]

        def body(*positions: _Position) -> Value:
            value = self._value(part.body, {**at, **dict(zip(part.roots, positions, strict=True))})
            swapped = {**at, **dict(zip(part.roots, positions[::-1], strict=True))}
            if len(positions) == 2 and value + self._value(part.body, swapped) * -1:
                raise InputError(f"{part.text} takes each pair of roots once, but is not symmetric in them")
            return value

        # The tuples of known roots stand alone. Each other one stands for its conjugates, which a trace adds up.
        if len(part.roots) == 1:
            alone, classes = [body(y) for y in known], [(body(new), new.trace, new.ring.degree)] if new else []
        else:
            alone = [body(y, z) for k, z in enumerate(known) for y in known[:k]]
            classes = [(body(y, new), new.trace, new.ring.degree) for y in known] if new else []
            if new and (second := self._roots(root, [*at.values(), new])[1]):
                classes.append((body(new, second), partial(_over_pairs, new, second), comb(new.ring.degree, 2)))
        if part.operation == "sum":
            return sum([*alone, *(trace(value) for value, trace, _ in classes)], self._zero)
        return reduce(mul, [*alone, *(_norm(*conjugates, self._one)[1] for conjugates in classes)], self._one)

    def _over_matrix(self, part: OverRoots, at: _Positions) -> Value:
        """The matrix g(y, z) takes a function h on the roots to the sum of g(y, z) h(z) over z.

        A basis of those functions is 1 at each known root, and the powers of y on the rest. For paired roots they are
        the even powers, or else the odd ones, since g may change its sign with y and with z.
        """
        root: Any = self._formulas.parts[part.roots[0]]
        known, new = self._roots(root, list(at.values()))

        def entry(y: _Position, z: _Position) -> Value:
            return self._value(part.body, {**at, **dict(zip(part.roots, (y, z), strict=True))})

        if not new:
            return _determinant([[entry(y, z) for z in known] for y in known], self._one)
        second = self._roots(root, [*at.values(), new])[1]

        def moments(y: _Position, z: _Position, is_odd: bool) -> list[Value]:
            """g(y, z) times each function of the basis at z."""
            found = [entry(y, z) * z.value if is_odd else entry(y, z)]
            while len(found) < new.ring.degree:
                found.append(found[-1] * z.ring.root)
            return found

        def coordinates(value: Value, is_odd: bool) -> list[Value]:
            even, odd = new.value.ring.coefficients(value) if is_odd else (self._zero, new.even(value))
            if even:
                raise _DependsOnChoice
            return new.ring.coefficients(odd)

        def determinant(is_odd: bool) -> Value:
            images = moments(new, new, is_odd)
            if second:
                images = list(map(add, images, map(second.trace, moments(new, second, is_odd))))
            above = [[*(entry(y, z) for z in known), *map(new.trace, moments(y, new, is_odd))] for y in known]
            columns = [coordinates(image, is_odd) for image in (*(entry(new, z) for z in known), *images)]
            return _determinant([*above, *map(list, zip(*columns, strict=True))], self._one)

        try:
            return determinant(is_odd=False)
        except _DependsOnChoice:
            if not root.paired:
                raise
            return determinant(is_odd=True)


def _over_pairs(first: _Position, second: _Position, value: Value) -> Value:
    return first.trace(second.trace(value)) / 2


# --- The sums over the solutions.

SeriesKind = Literal["with weight", "with numerator"] | None


def sample(
    solutions: Parametrisation, case: Case, x: int, formulas: Formulas, powers: Sequence[int], series: SeriesKind = None
) -> list[int] | str:
    """The numbers to interpolate at this point, or why there are none.

    They are the sums themselves, unless a `series` is allowed and it `takes_series`. Then they are c_1 to c_D of
    chi = det(1 - t F), and either the weight, if that is one number, or the D terms of chi times the sum of S_N t^N.
    """
    p, m, D = case[0], solutions.m, solutions.count
    # counter / m is the sum of multiplicity / (t - root), so the sum of f is the top coefficient of counter f modulo m.
    counter = OnSolutions(sum(k * f.derivative() * (m // f) for f, k in solutions.factors), m)

    def sums(product: OnSolutions, ascending: Iterable[int]) -> list[int]:
        reached, found = 0, []
        for N in ascending:
            if reached != N:
                product, reached = product * binary_power(F if reached < N else F.inverse(), abs(N - reached)), N
            found.append(int(product.polynomial[m.degree() - 1]))
        return found

    try:
        evaluation = _Evaluation(formulas, m, solutions.unknowns, x, case[1])
        F, weight = evaluation.of("F"), evaluation.of("weight")
    except InputError as error:
        return str(error)
    if min(powers, default=0) < 0 and F.polynomial.gcd(m) != 1:
        return "F: it is 0 at a solution, so its powers with a negative N are infinite"
    if not series or not takes_series(powers, D):
        return sums(counter * weight, powers)
    traces, chi = sums(counter, range(1, D + 1)), [1]
    for k in range(1, D + 1):  # Newton's identities
        chi.append(-sum(map(mul, traces, chi[::-1])) * pow(k, -1, p) % p)
    if series == "with weight":
        return [*chi[1:], int(weight.polynomial[0])]
    numerator = nmod_poly(chi, p) * nmod_poly(sums(counter * weight, range(D)), p)
    return [*chi[1:], *(int(numerator[k]) for k in range(D))]


def takes_series(powers: Sequence[int], count: int) -> bool:
    """Whether F's characteristic polynomial is likely to be shorter than the sums: N exceeds its degree."""
    return max(map(abs, powers), default=0) > count
