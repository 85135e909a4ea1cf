"""From the keys of a file or a call to polynomial equations and the functions to sum. Every fault names its key."""

from __future__ import annotations

import contextlib
import hashlib
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from flint import fmpq_mpoly, fmpq_mpoly_ctx

from orchestrator.errors import InputError, TooLargeError
from orchestrator.sums.reading import MAX_TERMS, Names, Ratio, read_formula
from orchestrator.text.grammar import NAME
from orchestrator.text.inputs import as_list, known_keys, shown, whole_number, whole_numbers
from orchestrator.text.numbers import GaussianRational

KEYS = ("parameter", "variables", "monic", "equations", "nonzero", "F", "weight", "N")
MAX_UNKNOWNS = 60
MAX_POWER, MAX_POWERS = 100_000, 1000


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
    """The parameter's value, if it has been put into the polynomials."""
    names: tuple[str, ...]
    """Those of the user's unknowns."""
    polynomials: Polynomials
    powers: tuple[int, ...]
    """The N, ascending."""

    @classmethod
    def of(cls, table: Mapping[str, Any], at: Any = None) -> Problem:
        given = {key: value for key, value in known_keys(table, KEYS).items() if value is not None}
        for key in ("equations", "F", "N"):
            if key not in given:
                raise InputError(f"the key {key} is missing")
        with _naming("parameter"):
            parameter = _name(given["parameter"]) if "parameter" in given else None
        if at is not None and not parameter:
            raise InputError("--at gives the parameter a value, but there is no key parameter")
        point = None if at is None else GaussianRational.of(at)
        names = Names(*_unknowns(given), parameter, point)
        powers = sorted(set(whole_numbers(given["N"], "N", 0, MAX_POWERS, f"N may have at most {MAX_POWERS:,} values")))
        if powers[-1] > MAX_POWER:
            raise TooLargeError(f"N is limited to {MAX_POWER:,}")
        return cls(parameter, point, tuple(names.unknowns), _polynomials(given, names), tuple(powers))


@contextlib.contextmanager
def _naming(key: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise (TooLargeError if isinstance(error, TooLargeError) else InputError)(f"{key}: {error}") from None


def _name(value: Any) -> str:
    name = value.name if getattr(value, "is_Symbol", False) or hasattr(value, "nargs") else value
    if not isinstance(name, str) or not re.fullmatch(NAME, name := name.strip()) or len(name) > 60:
        raise InputError(f"{shown(value)} is no name; a name is a letter and then letters, digits or _")
    if name in ("v", "I"):
        raise InputError(f"{name} is taken: I is the imaginary unit, and an equation holds for every v")
    return name


def _unknowns(given: Mapping[str, Any]) -> tuple[list[str], dict[str, int]]:
    with _naming("variables"):
        variables = list(map(_name, as_list(given.get("variables", []), MAX_UNKNOWNS)))
    with _naming("monic"):
        if not isinstance(table := given.get("monic", {}), Mapping):
            raise InputError("it must be a table of degrees, such as { P = 6, Q = 4 }")
        monic = {_name(name): whole_number(degree, f"the degree of {name}", least=0) for name, degree in table.items()}
    if not variables and not monic:
        raise InputError("there are no unknowns; name them with the key variables or monic")
    if len(variables) + sum(monic.values()) > MAX_UNKNOWNS:
        raise TooLargeError(f"variables and monic: the limit is {MAX_UNKNOWNS} unknowns, with each coefficient")
    return variables, monic


def _polynomials(given: Mapping[str, Any], names: Names) -> Polynomials:
    def read(key: str, value: Any, is_equation: bool = False) -> Ratio:
        with _naming(key):
            top, bottom = found = read_formula(value, names, is_equation)
            if not is_equation and max(top.degrees()[-2], bottom.degrees()[-2]) > 0:
                raise InputError("only an equation may have v")
            if is_equation and max((*bottom.degrees()[:-3], bottom.degrees()[-2])) > 0:
                raise InputError("it is not polynomial; multiply it by its denominator, and list that under nonzero")
            return found

    def read_all(key: str, is_equation: bool = False) -> list[Ratio]:
        if len(items := as_list(given.get(key, []), MAX_POWERS)) > MAX_POWERS:
            raise TooLargeError(f"{key}: the limit is {MAX_POWERS:,} items")
        return [read(f"{key}, item {number}", item, is_equation) for number, item in enumerate(items, 1)]

    equations, nonzero = read_all("equations", is_equation=True), read_all("nonzero")
    functions = (*read("F", given["F"]), *read("weight", given.get("weight", 1)))
    count, context = len(names.unknowns), _context(len(names.unknowns) + len(nonzero))

    def by_powers_of_v(f: fmpq_mpoly) -> list[fmpq_mpoly]:
        found: dict[int, dict[Any, Any]] = defaultdict(dict)
        for (*z, x, v, i), coefficient in f.terms():
            found[v][(*z, *[0] * len(nonzero), x, i)] = coefficient
        return [context.from_dict(found[v]) for v in sorted(found)]

    def moved(f: fmpq_mpoly) -> fmpq_mpoly:
        return sum(by_powers_of_v(f), context.constant(0))

    inverses = zip(context.gens()[count:], nonzero, strict=False)
    return Polynomials(
        weights=(*names.weights, *[1] * len(nonzero)),
        equations=(
            *(g for f in equations for g in by_powers_of_v(f.top)),
            *(y * moved(f.top) - 1 for y, f in inverses),
        ),
        functions=tuple(map(moved, functions)),
        unknowns=context.gens()[:count],
    )


def _context(unknowns: int) -> Any:
    return fmpq_mpoly_ctx.get([*(f"z{k}" for k in range(unknowns)), "x", "i"])
