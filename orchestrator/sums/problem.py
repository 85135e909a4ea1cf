"""From the keys of a file or a call to polynomial equations and the formulas to sum. Every fault names its key."""

import contextlib
import hashlib
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

from flint import fmpq_mpoly

from orchestrator.arithmetic.numbers import GaussianRational
from orchestrator.errors import InputError, TooLargeError, log
from orchestrator.sums.definitions import Defined, Resolver
from orchestrator.sums.expansion import MAX_WORK, Expander
from orchestrator.sums.formulas import Determinant, Formulas, Number, OverRoots, Parameter, Unknown, needed_by
from orchestrator.text.grammar import NAME
from orchestrator.text.inputs import RANGE, as_list, known_keys, shown, whole_number, whole_numbers

KEYS = ("parameter", "variables", "define", "monic", "equations", "nonzero", "F", "weight", "N")
MAX_UNKNOWNS = 60
MAX_POWER, MAX_ITEMS = 100_000, 1000

_HEAD = re.compile(rf"\s*+({NAME})\s*+(?:\(\s*+({NAME}(?:\s*+,\s*+{NAME})*+)\s*+\)\s*+)?")


@dataclass(frozen=True)
class Polynomials:
    """The equations, in the unknowns z0, z1, ..., then the parameter x, and last i.

    The user's unknowns come first. Each expression that must not vanish adds one of ours, its inverse.
    """

    weights: tuple[int, ...]
    """One for each unknown, for the order of monomials. A coefficient weighs its distance from the top."""
    equations: tuple[fmpq_mpoly, ...]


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
    def of(cls, table: Mapping[str, Any], at: Any = None, set: Any = None) -> Self:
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
        resolver = Resolver(definitions, variables, degrees, parameter, point)
        read, names = _ReadFormulas(given, resolver), tuple(resolver.unknowns)
        powers = _powers(given["N"], numbers) if "F" in given else ()
        monic = {name: tuple(names.index(f"{name}{k}") for k in range(degree)) for name, degree in degrees.items()}
        weights = [1] * len(variables) + [degree - k for degree in degrees.values() for k in range(degree)]
        polynomials = read.polynomials(weights, parameter)
        formulas = Formulas.among(resolver.parts, read.F, read.weight)
        content = polynomials.weights, polynomials.equations, read.quotients(len(polynomials.weights)) or formulas
        digest = hashlib.sha256(repr(content).encode()).hexdigest()[:32]
        return cls(parameter, point, names, monic, polynomials, formulas, powers, digest, tuple(read.understood))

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
                if len(sides) != 2 or not (head := _HEAD.fullmatch(str(sides[0]).replace("\\", ""))):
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
    return tuple(sorted({*map(worked_out, whole_numbers(items, "N", -MAX_POWER, MAX_ITEMS, too_many))}))


class _ReadFormulas:
    """All formulas of a problem. Each is shown before any is multiplied out."""

    def __init__(self, given: Mapping[str, Any], resolver: Resolver) -> None:
        self._given, self._resolver, self.understood = given, resolver, list[str]()
        for name, (arguments, _) in resolver.definitions.items():
            with _naming(f"define, {name}"):
                head = f"{name}({', '.join(arguments)})" if arguments else name
                self._show(f"define: {head} = {resolver.body(name).text}")
        self._equations = self._listed("equations")
        resolver.equations = [resolver.difference(*sides) for sides in self._equations.values()]
        self._nonzero = self._listed("nonzero")
        self.F = self.weight = resolver.one
        if "F" in given:
            (self.F,), (self.weight,) = self._sides("F", given["F"]), self._sides("weight", given.get("weight", 1))

    def _show(self, line: str) -> None:
        self.understood.append(line)
        log.debug("%s", line)

    def _listed(self, key: str) -> dict[str, list[int]]:
        items = enumerate(_items(as_list(self._given.get(key, []), MAX_ITEMS), key), 1)
        return {(label := f"{key}, item {k}"): self._sides(label, item, key == "equations") for k, item in items}

    def _sides(self, key: str, formula: Any, is_equation: bool = False) -> list[int]:
        with _naming(key):
            sides = self._resolver.read(formula, is_equation)
            self._show(f"{key}: {' = '.join(side.text for side in sides)}")
            places = [self._resolver.resolve(side, {}) for side in sides]
            if not is_equation and self._resolver.has_v(*places):
                raise InputError("only an equation may have v")
            return places

    def polynomials(self, weights: Sequence[int], parameter: str | None) -> Polynomials:
        expander, excluded, denominators = self._resolver.expander, [], dict[str, fmpq_mpoly]()
        for key, sides in (self._equations | self._nonzero).items():
            with _naming(key):
                tops = [expander.ratio(side).top for side in sides]
                excluded += tops if key in self._nonzero else []
                denominators |= {str(f): f for f in expander.denominators(*sides)}
        for f in filter(None, excluded):
            denominators.pop(str(f / f.leading_coefficient()), None)
        excluded += denominators.values()
        if len(excluded) > MAX_ITEMS:
            raise TooLargeError(f"nonzero and the denominators of the equations: the limit is {MAX_ITEMS:,} factors")
        count, found = len(weights) + len(excluded), list[fmpq_mpoly]()
        for key, sides in self._equations.items():
            with _naming(key):
                top = expander.ratio(self._resolver.difference(*sides)).top
                found += (coefficients := expander.by_powers_of_v(top, count)).values()
                known = [power for power, f in coefficients.items() if max(f.degrees()[:-2], default=0) <= 0]
                if known and self._resolver.has_v(*sides):
                    said = self._coefficient(sides, known[-1], coefficients[known[-1]])
                    said = said.translate({ord("i"): "I", ord("x"): parameter})
                    log.warning("%s: the coefficient of v^%d says that %s, so nothing solves it", key, known[-1], said)
        with _naming("nonzero"):
            for k, f in enumerate(excluded, len(weights)):
                g = expander.by_powers_of_v(f, count)[0]
                found.append(g.context().gen(k) * g - 1)
        return Polynomials((*weights, *[1] * len(excluded)), tuple(found))

    def _coefficient(self, sides: Sequence[int], power: int, difference: fmpq_mpoly) -> str:
        """What an equation says of one power of v: side by side if both sides are known there."""
        expander, count = self._resolver.expander, difference.context().nvars() - 2
        left, right = (expander.by_powers_of_v(expander.ratio(side).top, count)[power] for side in sides)
        if left - right != difference or max(left.degrees()[:-2], default=0) > 0:
            left, right = difference, 0
        return f"{str(left)[:200]} = {str(right)[:200]}"

    def quotients(self, count: int) -> tuple[fmpq_mpoly, ...]:
        """The numerators and denominators of F and the weight, if they are quickly found and show every pole.

        The checksum is then made of these, so that equal functions share their stored sums, also with release 1.2.0.
        """
        parts, found = self._resolver.parts, list[fmpq_mpoly]()
        if any(isinstance(parts[k], OverRoots | Determinant) for k in needed_by(parts, self.F, self.weight)):
            return ()
        expander = Expander(parts, len(self._resolver.unknowns), MAX_WORK // 4)
        for key, place in (("F", self.F), ("weight", self.weight)):
            with contextlib.suppress(TooLargeError), _naming(key):
                top, bottom = expander.ratio(place)
                if all(expander.divides(f, bottom) for f in expander.denominators(place)):
                    found += [expander.by_powers_of_v(f, count)[0] for f in (top, bottom)]
        return tuple(found) if len(found) == 4 else ()
