"""Looks up the names in formulas, and so turns them into parts. No name of the user's gets past this file."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from flint import fmpq_mpoly
from gmpy2 import mpq

from orchestrator.arithmetic.numbers import ExactArithmetic, GaussianRational
from orchestrator.arithmetic.rationals import Gaussian, from_fmpq
from orchestrator.errors import InputError, TooLargeError
from orchestrator.sums import formulas
from orchestrator.sums.expansion import MAX_TOTAL_DEGREE, Expander
from orchestrator.sums.formulas import Number, OverRoots, Part, Power, Product, Root, Sum, needed_by
from orchestrator.sums.reading import Clause, Names, Written, read_formula

MAX_OPERATIONS = 500_000
"""The limit on the work of putting the definitions in, which can double with each of them."""
MAX_ROOTS = 200


class Defined(NamedTuple):
    arguments: tuple[str, ...]
    formula: Any


class Resolver:
    """Holds the names of one problem, and the parts of all its formulas. A part is given by its place."""

    def __init__(
        self,
        definitions: Mapping[str, Defined],
        variables: Sequence[str],
        monic: Mapping[str, int],
        parameter: str | None,
        at: GaussianRational | None,
    ) -> None:
        self.parts: list[Part] = []
        self.unknowns = [*variables, *(f"{name}{k}" for name, degree in monic.items() for k in range(degree))]
        self.expander = Expander(self.parts, len(self.unknowns))
        self.equations: Sequence[int] | None = None
        """The differences of their sides, once they are read."""
        self.definitions, self._variables = definitions, variables
        self._arithmetic, self._operations = ExactArithmetic(), 0
        self._places, self._bodies, self._known = dict[Part, int](), dict[str, Written](), dict[Any, Any]()
        self._calls: list[str] = []
        self.zero, self.one, self.minus_one = map(self.number, (0, 1, -1))
        # Two variables that are never summed over: that of an identity, and that of a polynomial with roots.
        self._v, self._argument = self.place(formulas.Unknown(-1)), self.place(formulas.Unknown(-2))
        values = [(name, self.place(formulas.Unknown(k))) for k, name in enumerate(self.unknowns)]
        values += [(f"{name}{degree}", self.one) for name, degree in monic.items()]
        if parameter:
            values.append((parameter, self.place(formulas.Parameter() if at is None else Number(at))))
        declared = Counter([*(name for name, _ in values), *monic, *definitions])
        if twice := [name for name, count in declared.items() if count > 1]:
            roles = "an unknown, a coefficient, a definition or the parameter"
            raise InputError(f"the name {twice[0]} is given twice, as {roles}")
        self._values = dict(values)
        self._monic = {name: [self._values[f"{name}{k}"] for k in range(degree + 1)] for name, degree in monic.items()}

    def read(self, formula: Any, is_equation: bool = False, definition: str | None = None) -> tuple[Written, ...]:
        """The sides of a formula, with the names that it may use."""
        values, functions, order = [*self._values], [*self._monic], list(self.definitions)
        for name, (arguments, _) in self.definitions.items():
            (functions if arguments else values).append(name)
        if definition is None:
            return read_formula(formula, Names(values, functions), is_equation)
        own = self.definitions[definition].arguments
        later = {*order[order.index(definition) :]} - {*own}
        return read_formula(formula, Names([*own, *values], [name for name in functions if name not in own], later))

    def body(self, name: str) -> Written:
        if name not in self._bodies:
            (self._bodies[name],) = self.read(self.definitions[name].formula, definition=name)
        return self._bodies[name]

    def resolve(self, written: Written, local: Mapping[str, int]) -> int:
        """`local` has the arguments of the function that the formula stands in, and the roots that run around it."""
        self._count(1)
        match written.kind:
            case "number":
                return self.place(Number(written.detail))
            case "name":
                return local[written.text] if written.text in local else self._named(written.text)
            case "over":
                return self._over_roots(written, written.detail, local)
            case "^":
                base, exponent = written.items
                return self._power(self.resolve(base, local), self.whole(exponent, local, "the exponent"), written.text)
        items = [self.resolve(item, local) for item in written.items]
        if written.kind == "delta":
            self._require_fellow_roots(written.text, *(self.parts[k] for k in items))
            return self.place(formulas.Delta(*items))
        if written.kind == "call":
            name, primes = written.detail
            if name in local:
                raise InputError(f"{name} names both a function and a root")
            return self._called(written.text, name, primes, tuple(items))
        return self.sum(items) if written.kind == "+" else self.product(items)

    def whole(self, written: Written, local: Mapping[str, int], role: str) -> int:
        value = self._value(self.resolve(written, local))
        if value is None or value.imag or value.real.denominator != 1:
            raise InputError(f"{role} {written.text[:40]} is no whole number")
        return int(value.real)

    def has_v(self, *places: int) -> bool:
        needed = needed_by(self.parts, *places)
        self._count(len(needed) // 10)
        return self._v in needed

    def _named(self, name: str) -> int:
        if name in self._values:
            return self._values[name]
        if name in self.definitions:
            return self._called(name, name, 0, ())
        if name == "v":
            return self._v
        if name != "jacobian":
            raise InputError(f"unknown name {name}; here it is neither a number nor a root that a `for` names")
        if self.equations is None:
            raise InputError("jacobian is made of the equations, so they cannot use it")
        if len(self.equations) != len(self._variables) or self.has_v(*self.equations):
            raise InputError("jacobian needs one equation for each of the variables, and none with v")
        if name not in self._known:
            columns = [self._derivatives(self.equations, self._values[variable]) for variable in self._variables]
            self._known[name] = self.place(formulas.Determinant(tuple(zip(*columns, strict=True))))
        return int(self._known[name])

    def _called(self, text: str, name: str, primes: int, arguments: tuple[int, ...]) -> int:
        count = 1 if name in self._monic else len(self.definitions[name].arguments)
        if len(arguments) != count or (primes and count != 1):
            wanted = "only a function of one has a derivative" if len(arguments) == count else f"not {len(arguments)}"
            raise InputError(f"{text[:60]}: {name} takes {count} argument{'s' * (count != 1)}, and {wanted}")
        if (key := (name, primes, arguments)) in self._known:
            return int(self._known[key])
        self._calls.append(text)
        if primes:
            self.parts.append(Sum(arguments))  # a copy that nothing else uses, so that it can vary alone
            variable = len(self.parts) - 1
            value = self._called(text, name, 0, (variable,))
            for _ in range(primes):
                (value,) = self._derivatives([value], variable)
        elif name in self._monic:
            value = self.zero
            for coefficient in reversed(self._monic[name]):
                value = self.sum([self._scaled([value, *arguments]), coefficient])
        else:
            value = self.resolve(self.body(name), dict(zip(self.definitions[name].arguments, arguments, strict=True)))
        self._calls.pop()
        self._known[key] = value
        return value

    def _placed(self, text: str) -> str:
        """A part's text for a message, with the innermost and the outermost definition that it stands in."""
        texts = dict.fromkeys([text, *self._calls[-1:], *self._calls[:1]])
        return " in ".join(text if len(text) <= 80 else f"{text[:76]} ..." for text in texts)

    # --- Roots

    def _over_roots(self, written: Written, clause: Clause, local: Mapping[str, int]) -> int:
        text, coefficients = self._placed(written.text), self._coefficients(clause.polynomial)
        if clause.paired and len(coefficients) % 2:
            raise InputError(f"{text}: {clause.polynomial} has an odd degree, so its roots do not pair")
        if len({*clause.names} - {"I"}) < len(clause.names):
            raise InputError(f"{text}: each root needs a name of its own, other than I")
        around = [self.parts[k] for k in needed_by(self.parts, *local.values())]
        self._count(len(around))
        level = max((part.level + 1 for part in around if isinstance(part, Root)), default=0)
        other = None if clause.other_than is None else local.get(clause.other_than, self.zero)
        root = Root(coefficients, clause.paired, level, other, clause.polynomial)
        if other is not None:
            self._require_fellow_roots(text, root, self.parts[other])
        roots = [self.place(root)]
        if len(clause.names) == 2:
            other = None if clause.operation == "det" else roots[0]
            roots.append(self.place(Root(coefficients, clause.paired, level + 1, other, clause.polynomial)))
        body = self.resolve(written.items[0], {**local, **dict(zip(clause.names, roots, strict=True))})
        return self.place(OverRoots(clause.operation, tuple(roots), body, text))

    def _require_fellow_roots(self, text: str, y: Part, z: Part) -> None:
        sources = [(root.coefficients, root.paired) for root in (y, z) if isinstance(root, Root)]
        if len(sources) < 2 or sources[0] != sources[1]:
            raise InputError(f"{text}: only two names that run over the same roots can be compared by position")

    def _coefficients(self, name: str) -> tuple[int, ...]:
        """Those below the top, once the polynomial is made monic."""
        if name in self._monic:
            return tuple(self._monic[name][:-1])
        if (key := ("roots", name)) not in self._known:
            value = self._called(f"roots({name})", name, 0, (self._argument,))
            top, bottom = self.expander.ratio(value)
            if self.has_v(value) or bottom.degrees()[-2] > 0 or top.is_zero():
                raise InputError(f"roots({name}): {name} must be a polynomial in its argument, without v, and not 0")
            if (degree := top.degrees()[-2]) > MAX_ROOTS:
                raise TooLargeError(f"roots({name}): the degree is past the limit of {MAX_ROOTS}")
            by_power = self.expander.by_powers_of_v(top, len(self.unknowns))
            *lower, leading = (self._polynomial(by_power[k]) for k in range(degree + 1))
            scale = self._power(leading, -1, f"1/(the leading coefficient of {name})")
            self._known[key] = tuple(self._scaled([coefficient, scale]) for coefficient in lower)
        return tuple(self._known[key])

    def _polynomial(self, f: fmpq_mpoly) -> int:
        bases = [*(self._values[z] for z in self.unknowns), self.place(formulas.Parameter()), self.number(0, 1)]
        terms = []
        for exponents, coefficient in f.terms():
            powers = (self._power(z, int(e)) for z, e in zip(bases, exponents, strict=True) if e)
            terms.append(self.product([self.number(from_fmpq(coefficient)), *powers]))
        return self.sum(terms)

    # --- Derivatives

    def _derivatives(self, places: Sequence[int], variable: int) -> list[int]:
        slopes = {variable: self.one}
        for k in needed_by(self.parts, *places):
            self._count(1)
            if k != variable and any(j in slopes for j in formulas.operands(self.parts[k])):
                slopes[k] = self._slope(self.parts[k], slopes)
        return [slopes.get(place, self.zero) for place in places]

    def _slope(self, part: Part, slopes: Mapping[int, int]) -> int:
        """The derivative of a part, from those of its operands that vary."""
        match part:
            case Sum(terms):
                return self.sum([slopes[k] for k in terms if k in slopes])
            case Product(factors):
                varied = ([*factors[:j], slopes[k], *factors[j + 1 :]] for j, k in enumerate(factors) if k in slopes)
                return self.sum(list(map(self._scaled, varied)))
            case Power(base, exponent, text):
                lower = self.place(Power(base, exponent - 1, text)) if exponent not in (0, 1) else self.one
                return self._scaled([self.number(exponent), lower, slopes[base]])
            case OverRoots("sum", roots, body, text):
                return self.place(OverRoots("sum", roots, slopes[body], text))
        raise InputError(f"{self._placed('a derivative')} cannot pass through prod, det or roots that move with it")

    # --- Arithmetic. Numbers are worked out, but a factor 0 hides no division.

    def place(self, part: Part) -> int:
        place = self._places.setdefault(part, len(self.parts))
        if place == len(self.parts):
            self.parts.append(part)
        return place

    def number(self, real: Any, imag: Any = 0) -> int:
        return self.place(Number(GaussianRational(mpq(real), mpq(imag))))

    def sum(self, terms: Sequence[int]) -> int:
        return self._joined(Sum, terms, self._arithmetic.add, self.zero)

    def difference(self, left: int, right: int) -> int:
        return self.sum([left, self.product([self.minus_one, right])])

    def product(self, factors: Sequence[int]) -> int:
        return self._joined(Product, factors, self._arithmetic.multiply, self.one)

    def _scaled(self, factors: Sequence[int]) -> int:
        """A product that the user did not write, and that is dropped if a factor is 0."""
        self._count(len(factors))
        return self.zero if self.zero in factors else self.product(factors)

    def _joined(self, kind: type[Sum | Product], places: Sequence[int], operation: Any, neutral: int) -> int:
        numbers = [k for k in places if isinstance(self.parts[k], Number)]
        if len(numbers) > 1:
            total = operation(list(map(self._value, numbers)))
            others = (k for k in places if not isinstance(self.parts[k], Number))
            places = [*others, self.number(total.real, total.imag)]
        places = [k for k in places if k != neutral] or [neutral]
        return places[0] if len(places) == 1 else self.place(kind(tuple(places)))

    def _power(self, base: int, exponent: int, text: str = "") -> int:
        if abs(exponent) > MAX_TOTAL_DEGREE:
            raise TooLargeError(f"{self._placed(text)}: the exponent is past the limit of {MAX_TOTAL_DEGREE:,}")
        if base == self.zero and exponent < 0:
            raise InputError(f"{self._placed(text)} divides by zero")
        # A denominator keeps its i, as it has in the checksums under which sums are stored.
        if (value := self._value(base)) is not None and not (value.imag and exponent < 0):
            total = self._arithmetic.power(value, exponent)
            return self.number(total.real, total.imag)
        return base if exponent == 1 else self.place(Power(base, exponent, self._placed(text) if exponent < 0 else ""))

    def _value(self, place: int) -> Gaussian | None:
        part = self.parts[place]
        return Gaussian(part.value.real, part.value.imag) if isinstance(part, Number) else None

    def _count(self, operations: int) -> None:
        self._operations += operations
        if self._operations > MAX_OPERATIONS:
            raise TooLargeError(f"with their definitions, the formulas pass the limit of {MAX_OPERATIONS:,} operations")
