"""From the keys of a file or a call to polynomial equations and the formulas to sum. Every fault names its key."""

from __future__ import annotations

import contextlib
import hashlib
import logging
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from flint import fmpq_mpoly, fmpq_mpoly_ctx

from orchestrator.errors import InputError, TooLargeError
from orchestrator.sums.definitions import Defined, Resolver
from orchestrator.sums.expansion import MAX_TERMS, MAX_WORK, Expander, has_unknowns
from orchestrator.sums.formulas import Determinant, Formulas, Number, OverRoots, Parameter, Unknown, needed_by
from orchestrator.text.grammar import NAME
from orchestrator.text.inputs import RANGE, as_list, known_keys, shown, whole_number, whole_numbers
from orchestrator.text.numbers import GaussianRational

KEYS = ("parameter", "variables", "define", "monic", "equations", "nonzero", "F", "weight", "N")
MAX_UNKNOWNS = 60
MAX_POWER, MAX_ITEMS = 100_000, 1000

_HEAD = re.compile(rf"\s*+({NAME})\s*+(?:\(\s*+({NAME}(?:\s*+,\s*+{NAME})*+)\s*+\)\s*+)?")

log = logging.getLogger("sixvertex")


@dataclass(frozen=True)
class Polynomials:
    """Equations and functions in the unknowns z0, z1, ..., then the parameter x, and last i."""

    weights: tuple[int, ...]
    """One for each unknown, for the order of monomials."""
    equations: tuple[fmpq_mpoly, ...]
    functions: tuple[fmpq_mpoly, ...]
    """The numerator and the denominator of F, and those of the weight."""
    unknowns: tuple[fmpq_mpoly, ...]
    """The user's unknowns. Each expression in `nonzero` adds one of ours, its inverse."""

    @property
    def is_real(self) -> bool:
        return not any(f.degrees()[-1] > 0 for f in self.equations + self.functions)

    @property
    def has_parameter(self) -> bool:
        return any(f.degrees()[-2] > 0 for f in self.equations + self.functions)

    @property
    def weight_has_unknowns(self) -> bool:
        return any(degree > 0 for f in self.functions[2:] for degree in f.degrees()[:-2])

    def works_modulo(self, p: int) -> bool:
        """Whether the prime divides no denominator."""
        return all(c.q % p for f in self.equations + self.functions for c in f.coeffs())

    @property
    def digest(self) -> str:
        """A checksum of all that decides the sums, whatever the names, the spelling and the comments were."""
        return hashlib.sha256(repr((self.weights, self.equations, self.functions)).encode()).hexdigest()[:32]

    def eliminated(self) -> Polynomials:
        """The same problem without the unknowns that an equation gives, with a constant factor, by lighter terms."""
        found, gone = self, set[int]()
        while step := found._linear_unknown():
            k, value = step
            images = [value if j == k else z for j, z in enumerate(value.context().gens())]
            shorter = found._mapped(images, self.weights)
            if sum(map(len, shorter.equations + shorter.functions)) > MAX_TERMS:
                break
            found, gone = shorter, gone | {k}
        kept = [k for k in range(len(self.weights)) if k not in gone]
        *z, x, i = _context(len(kept)).gens()
        images = [z[kept.index(k)] if k in kept else x * 0 for k in range(len(self.weights))]
        return found._mapped([*images, x, i], tuple(self.weights[k] for k in kept))

    def _linear_unknown(self) -> tuple[int, fmpq_mpoly] | None:
        for f in sorted(self.equations, key=self._weight):
            for k, z in enumerate(f.context().gens()[:-2]):
                if (
                    self.weights[k] == self._weight(f)
                    and (slope := f.derivative(k)).is_constant()
                    and not slope.is_zero()
                ):
                    return k, z - f / slope
        return None

    def _weight(self, f: fmpq_mpoly) -> int:
        return max(int(sum(w * e for w, e in zip(self.weights, exponents, strict=False))) for exponents in f.monoms())

    def _mapped(self, images: Sequence[fmpq_mpoly], weights: tuple[int, ...]) -> Polynomials:
        def mapped(polynomials: Sequence[fmpq_mpoly]) -> tuple[fmpq_mpoly, ...]:
            return tuple(f.compose(*images, ctx=images[-1].context()) % (images[-1] ** 2 + 1) for f in polynomials)

        equations = tuple(f for f in mapped(self.equations) if not f.is_zero())
        return replace(
            self, weights=weights, equations=equations, functions=mapped(self.functions), unknowns=mapped(self.unknowns)
        )


@dataclass(frozen=True)
class Problem:
    parameter: str | None
    at: GaussianRational | None
    """The parameter's value, if it has been put in."""
    names: tuple[str, ...]
    """Those of the user's unknowns."""
    monic: Mapping[str, tuple[int, ...]]
    """The places among them of each monic polynomial's coefficients, from the constant up and without the leading 1."""
    polynomials: Polynomials
    formulas: Formulas
    powers: tuple[int, ...]
    """The N, ascending. There are none without F."""
    digest: str
    """A checksum of all that decides the sums, whatever the names, the spelling and the comments were."""
    understood: tuple[str, ...] = field(compare=False)
    """Each formula, with its key and with every operator spelled out."""

    @classmethod
    def of(cls, table: Mapping[str, Any], at: Any = None, set: Any = None) -> Problem:
        """`set` has the definitions that replace those of the table."""
        given = {key: value for key, value in known_keys(table, KEYS).items() if value is not None}
        _require_keys(given)
        with _naming("parameter"):
            if len(parameters := as_list(given.get("parameter", []), 1)) > 1:
                raise InputError("there can be only one; give the others values under define")
            parameter = _name(parameters[0]) if parameters else None
        if at is not None and not parameter:
            raise InputError("--at gives the parameter a value, but there is no key parameter")
        point, definitions = None if at is None else GaussianRational.of(at), _definitions(given, set)
        with _naming("variables"):
            variables = list(map(_name, as_list(given.get("variables", []), MAX_UNKNOWNS)))
        numbers = Resolver(definitions, variables, {}, parameter, None)
        degrees = _degrees(given, numbers)
        reader = _ProblemReader(given, Resolver(definitions, variables, degrees, parameter, point), parameter)
        polynomials, formulas, digest = reader.read(definitions, variables, degrees)
        names = tuple(reader.resolver.unknowns)
        monic = {name: tuple(names.index(f"{name}{k}") for k in range(degree)) for name, degree in degrees.items()}
        powers = _powers(given["N"], numbers) if "F" in given else ()
        return cls(parameter, point, names, monic, polynomials, formulas, powers, digest, tuple(reader.understood))

    @property
    def is_real(self) -> bool:
        in_formulas = any(isinstance(part, Number) and part.value.imag for part in self.formulas.parts)
        return not in_formulas and not any(f.degrees()[-1] > 0 for f in self.polynomials.equations)

    @property
    def has_parameter(self) -> bool:
        return Parameter() in self.formulas.parts or any(f.degrees()[-2] > 0 for f in self.polynomials.equations)

    @property
    def weight_has_unknowns(self) -> bool:
        parts = self.formulas.parts
        return any(isinstance(parts[k], Unknown) for k in needed_by(parts, self.formulas.weight))

    def works_modulo(self, p: int) -> bool:
        """Whether the prime divides no denominator."""
        numbers = (part.value for part in self.formulas.parts if isinstance(part, Number))
        in_equations = (c for f in self.polynomials.equations for c in f.coeffs())
        return all(z.denominator % p for z in numbers) and all(c.q % p for c in in_equations)


@contextlib.contextmanager
def _naming(key: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise (TooLargeError if isinstance(error, TooLargeError) else InputError)(f"{key}: {error}") from None
    except RecursionError:
        raise TooLargeError(f"{key}: its brackets and definitions are nested past Python's limit") from None


def _require_keys(given: Mapping[str, Any]) -> None:
    for header in (key for key in ("monic", "define") if isinstance(given.get(key), Mapping)):
        table = given[header]
        # F and N may be the user's own names, for a polynomial or a number.
        own = {"F"} if isinstance(table.get("F"), int) else {"N"} if "F" not in {*given, *table} else set()
        if below := [key for key in KEYS if key in table and key not in {*given, *own}]:
            problem = f"the keys below the header [{header}] belong to it, and {below[0]} is among them"
            raise InputError(f"{problem}; move the header and its own lines to the end")
    for key in ("equations", "N") if "F" in given else ("equations",):
        if key not in given:
            raise InputError(f"the key {key} is missing")
    if "F" not in given and (unused := [key for key in ("weight", "N") if key in given]):
        log.warning("there is no key F, so the solutions are only counted, without %s", " or ".join(unused))


def _name(value: Any, taken: Sequence[str] = ("v", "I")) -> str:
    name = value.name if getattr(value, "is_Symbol", False) or hasattr(value, "nargs") else value
    if not isinstance(name, str) or not re.fullmatch(NAME, name := name.strip()) or len(name) > 60:
        raise InputError(f"{shown(value)} is no name; a name is a letter and then letters, digits or _")
    if name in taken:
        raise InputError(f"{name} is taken: I is the imaginary unit, and an equation holds for every v")
    return name


def _items(value: Any, key: str) -> list[Any]:
    if len(items := list(value.items()) if isinstance(value, Mapping) else as_list(value, MAX_ITEMS)) > MAX_ITEMS:
        raise TooLargeError(f"{key}: the limit is {MAX_ITEMS:,} items")
    return items


def _definitions(given: Mapping[str, Any], replacements: Any) -> dict[str, Defined]:
    def each(value: Any, key: str) -> Iterator[tuple[str, Defined]]:
        for item in _items(value, key):
            with _naming(key):
                sides: Any = item if isinstance(value, Mapping) else item.split("=", 1) if isinstance(item, str) else ()
                if len(sides) != 2 or not (head := _HEAD.fullmatch(str(sides[0]))):
                    raise InputError(f"{shown(item)} is no definition, such as 'L = 12' or 'K(a, z) = a/z'")
                arguments = tuple(_name(word, taken=["I"]) for word in head[2].split(",")) if head[2] else ()
                if len({*arguments}) < len(arguments):
                    raise InputError(f"{head[1]} has two arguments of one name")
                name, formula = _name(head[1]), sides[1]
            yield name, Defined(arguments, formula.strip() if isinstance(formula, str) else formula)

    found: dict[str, Defined] = {}
    for name, definition in each(given.get("define", []), "define"):
        if name in found:
            raise InputError(f"define: {name} is defined twice")
        found[name] = definition
    for name, definition in each([] if replacements is None else replacements, "--set"):
        if name not in found:
            raise InputError(f"--set: {name} is not under define, which has {', '.join(found)[:400] or 'nothing'}")
        found[name] = definition
    return found


def _whole(value: Any, numbers: Resolver, role: str) -> Any:
    """A formula in the defined numbers is worked out. Anything else stays as it is."""
    if not (isinstance(value, str) or getattr(value, "free_symbols", None)):
        return value
    return numbers.whole(numbers.read(value)[0], {}, role)


def _degrees(given: Mapping[str, Any], numbers: Resolver) -> dict[str, int]:
    with _naming("monic"):
        if not isinstance(table := given.get("monic", {}), Mapping):
            raise InputError("it must be a table of degrees, such as { P = 6, Q = 4 }")
        degrees = {}
        for name, degree in _items(table, "monic"):
            role = f"the degree of {_name(name)}"
            degrees[_name(name)] = whole_number(_whole(degree, numbers, f"{role}:"), role, least=0)
    if not numbers.unknowns and not degrees:
        raise InputError("there are no unknowns; name them with the key variables or monic")
    if len(numbers.unknowns) + sum(degrees.values()) > MAX_UNKNOWNS:
        raise TooLargeError(f"variables and monic: the limit is {MAX_UNKNOWNS} unknowns, with each coefficient")
    return degrees


def _powers(value: Any, numbers: Resolver) -> tuple[int, ...]:
    def worked_out(item: Any) -> Any:
        if isinstance(item, str) and RANGE.fullmatch(item):
            return item
        ends = re.split(r"\.\.\.?", item, maxsplit=1) if isinstance(item, str) else [item]
        with _naming("N"):
            ends = [_whole(end, numbers, "the power") for end in ends]
        if any(isinstance(end, int) and abs(end) > MAX_POWER for end in ends):
            raise TooLargeError(f"N is limited to {MAX_POWER:,}, in either sign")
        return "..".join(map(str, ends)) if len(ends) > 1 else ends[0]

    items, too_many = list(map(worked_out, as_list(value, MAX_ITEMS))), f"N may have at most {MAX_ITEMS:,} values"
    powers = sorted({*whole_numbers(items, "N", -MAX_POWER, MAX_ITEMS, too_many)})
    return *powers[:-1], worked_out(powers[-1])


class _ProblemReader:
    """Reads all formulas, and only then multiplies out the equations."""

    def __init__(self, given: Mapping[str, Any], resolver: Resolver, parameter: str | None) -> None:
        self._given, self.resolver, self._parameter, self.understood = given, resolver, parameter, list[str]()

    def read(
        self, definitions: Mapping[str, Defined], variables: Sequence[str], degrees: Mapping[str, int]
    ) -> tuple[Polynomials, Formulas, str]:
        resolver = self.resolver
        for name, (arguments, _) in definitions.items():
            with _naming(f"define, {name}"):
                head = f"{name}({', '.join(arguments)})" if arguments else name
                self._note(f"define: {head} = {resolver.body(name).text}")
        equations = self._listed("equations")
        differences = {key: resolver.difference(*sides) for key, sides in equations.items()}
        resolver.jacobian_of = list(differences.values()), [resolver.values[name] for name in variables]
        nonzero = {key: place for key, (place,) in self._listed("nonzero").items()}
        F, weight = (
            self._sides(key, self._given.get(key, 1))[0] if "F" in self._given else resolver.one
            for key in ("F", "weight")
        )
        weights = [1] * len(variables) + [degree - k for degree in degrees.values() for k in range(degree)]
        polynomials = self._polynomials(weights, equations, nonzero)
        formulas, functions = Formulas.among(resolver.parts, F, weight), self._multiplied_out(F, weight, polynomials)
        content = polynomials.weights, polynomials.equations, functions or formulas
        digest = hashlib.sha256(repr(content).encode()).hexdigest()[:32]
        return replace(polynomials, functions=functions), formulas, digest

    def _note(self, line: str) -> None:
        self.understood.append(line)
        log.debug("%s", line)

    def _listed(self, key: str) -> dict[str, list[int]]:
        items = enumerate(_items(as_list(self._given.get(key, []), MAX_ITEMS), key), 1)
        return {(label := f"{key}, item {k}"): self._sides(label, item, key == "equations") for k, item in items}

    def _sides(self, key: str, formula: Any, is_equation: bool = False) -> list[int]:
        with _naming(key):
            sides = self.resolver.read(formula, is_equation)
            sides += self.resolver.read(0) * (is_equation and len(sides) == 1)
            self._note(f"{key}: {' = '.join(side.text for side in sides)}")
            places = [self.resolver.resolve(side, {}) for side in sides]
            if not is_equation and self.resolver.has_v(*places):
                raise InputError("only an equation may have v")
            return places

    def _polynomials(
        self, weights: Sequence[int], equations: Mapping[str, list[int]], nonzero: Mapping[str, int]
    ) -> Polynomials:
        expander, tops, excluded = self.resolver.expander, {}, []
        for key, place in nonzero.items():
            with _naming(key):
                excluded.append(expander.ratio(place).top)
        seen = {repr(f / f.leading_coefficient()) for f in excluded if not f.is_zero()}
        for key, sides in {**equations, **{key: [place] for key, place in nonzero.items()}}.items():
            with _naming(key):
                if key in equations:
                    tops[key] = expander.ratio(self.resolver.difference(*sides)).top
                for f in expander.denominators(*sides):
                    if f.degrees()[-2] > 0:
                        f = self._without_v(f)
                    if has_unknowns(f) and repr(f := f / f.leading_coefficient()) not in seen:
                        seen.add(repr(f))
                        excluded.append(f)
        if len(excluded) > MAX_ITEMS:
            raise TooLargeError(f"nonzero and the denominators of the equations: the limit is {MAX_ITEMS:,} factors")
        context, found = _context(len(weights) + len(excluded)), list[fmpq_mpoly]()
        for key, top in tops.items():
            with _naming(key):
                coefficients = expander.by_powers_of_v(top, context)
                found += coefficients.values()
                self._warn_if_impossible(key, equations[key], coefficients)
        with _naming("nonzero"):
            inverses = zip(context.gens()[len(weights) :], excluded, strict=False)
            found += [y * self._moved(f, context) - 1 for y, f in inverses]
        return Polynomials((*weights, *[1] * len(excluded)), tuple(found), (), context.gens()[: len(weights)])

    def _moved(self, f: fmpq_mpoly, context: Any) -> fmpq_mpoly:
        return self.resolver.expander.by_powers_of_v(f, context).get(0, context.constant(0))

    def _without_v(self, denominator: fmpq_mpoly) -> fmpq_mpoly:
        """What vanishes just where a denominator does for every v: a coefficient that divides all others."""
        expander = self.resolver.expander
        coefficients = sorted(expander.by_powers_of_v(denominator).values(), key=lambda f: sum(f.degrees()[:-3]))
        if has_unknowns(f := coefficients[0]) and not all(expander.vanishes_where(g, f) for g in coefficients):
            raise InputError("a denominator may vanish for every v at some solutions; multiply the equation by it")
        return f

    def _warn_if_impossible(self, key: str, sides: Sequence[int], coefficients: Mapping[int, fmpq_mpoly]) -> None:
        """Name the highest power of v whose coefficient has no unknown, and so cannot vanish."""
        powers = [power for power, f in coefficients.items() if max(f.degrees()[:-2], default=0) <= 0]
        if not powers or not self.resolver.has_v(*sides):
            return
        expander, context = self.resolver.expander, coefficients[powers[-1]].context()
        ratios, zero = list(map(expander.ratio, sides)), context.constant(0)
        said = [expander.by_powers_of_v(top, context).get(powers[-1], zero) for top, _ in ratios]
        if not all(bottom.is_one() for _, bottom in ratios) or max(said[0].degrees()[:-2], default=0) > 0:
            said = [coefficients[powers[-1]], zero]
        words = " = ".join(str(f)[:200] for f in said).translate({ord("i"): "I", ord("x"): self._parameter})
        log.warning("%s: the coefficient of v^%d says that %s, so there are no solutions", key, powers[-1], words)

    def _multiplied_out(self, F: int, weight: int, polynomials: Polynomials) -> tuple[fmpq_mpoly, ...]:
        """The numerator and the denominator of each, if they are quickly found and show every pole. Else nothing.

        The checksum is then made of these, so that equal functions share their stored sums, also with release 1.2.0.
        """
        parts = self.resolver.parts
        if any(isinstance(parts[k], OverRoots | Determinant) for k in needed_by(parts, F, weight)):
            return ()
        expander, found = Expander(parts, len(self.resolver.unknowns), MAX_WORK // 4), []
        with contextlib.suppress(TooLargeError):
            for key, place in (("F", F), ("weight", weight)):
                with _naming(key):
                    top, bottom = expander.ratio(place)
                    if not all(expander.vanishes_where(bottom, f) for f in expander.denominators(place)):
                        return ()
                for f in (top, bottom):
                    moved = expander.by_powers_of_v(f, context := _context(len(polynomials.weights)))
                    found.append(moved.get(0, context.constant(0)))
            return tuple(found)
        return ()


def _context(unknowns: int) -> Any:
    return fmpq_mpoly_ctx.get([*(f"z{k}" for k in range(unknowns)), "x", "i"])
