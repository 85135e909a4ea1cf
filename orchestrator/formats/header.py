"""What a reader keeps of a polynomial: how the text names it, and its value modulo an integer."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from gmpy2 import gcd, mpq, mpz

from orchestrator.models.families import PARAMETERS
from orchestrator.text.grammar import NAME, ReadError, plain_name
from orchestrator.text.inputs import whole_number
from orchestrator.text.numbers import GaussianRational

# --- Labels and titles.

_ARGUMENTS = r"[\w\ \t,]{1,60}+"
_PARAMETERS = r"(?:\ *\w++\ *=[-+\w\ ./]++(?:,[-+0-9\ ./]++)*+,?)++"
_MODEL = rf"(?:{_PARAMETERS}|\ *\\text\{{{_PARAMETERS}\}})"
LABEL = rf"""
    (?:\\math[a-z]++\{{z\}}|{NAME}|_)
    (?:_?\{{{_ARGUMENTS}\}} | \^\{{[a-z\ ]++\}} | \({_ARGUMENTS}(?:;{_MODEL})?\) | \[{_ARGUMENTS}\]){{0,3}}
"""
"""What a polynomial may be assigned to, as a verbose pattern: any name, with arguments or indices."""

_BEFORE_SIZE = rf"[(\[]\s*{NAME}\s*,|_\{{|\((?=[0-9, ]++;)"
_SIZE = re.compile(rf"(?i)\bz\}}?\ *(?:{_BEFORE_SIZE})\s*([0-9]{{1,9}})\s*,\s*([0-9]{{1,9}})\s*[;)\]}}]")
_PARAMETER = re.compile(r"\b(\w++) *+= *+(.*?[^ ]) *+(?=,? *+\b\w++ *+=|\}?\)$)")
_TITLE = re.compile(rf"(?i)\s*\S+? *(Z *\({_ARGUMENTS}(?:;{_PARAMETERS})?\)) +by +sixvertex\b")
_ODD_SPACE = re.compile(r"[^\S\n]")
_NAMES = "|".join(name for name in PARAMETERS if name != "at")
_MENTION = re.compile(rf"(?i)\bz\s*\([^()]{{0,80}};|\)\W{{0,40}}+by\W*+sixvertex|\b(?:{_NAMES})\W{{0,3}}[=:]")
"""The signs of a title, or of anything else that may name a model."""
_RECORD_FIELDS = (
    "m",
    "n",
    "variable",
    "method",
    "channel",
    "recipe",
    "checks",
    "versions",
    "coefficients",
    "variables",
    "terms",
)
_SEARCHED = 20_000
"""So many characters at each end of a text are searched for them."""


@dataclass(frozen=True)
class Claim:
    """What a text says that it is."""

    size: tuple[int, int] | None = None
    parameters: dict[str, Any] = field(default_factory=dict)
    """The model's parameters, as written after the size in `Z(u, 2, 3; name=value, ...)`."""
    size_in_title: tuple[int, int] | None = field(default=None, compare=False)
    """The size in the comment that opens an export. It serves only where the polynomial itself can show no size."""
    unread_title: str | None = field(default=None, compare=False)
    """A line that seems to name a model, but was not read. With one, a mismatch is no verdict."""

    @property
    def keywords(self) -> dict[str, Any]:
        """The parameters as the API takes them: several words make a list."""
        words = {
            name.lower(): value.replace(",", " ").split() if isinstance(value, str) else [value]
            for name, value in self.parameters.items()
        }
        return {name: parts[0] if len(parts) == 1 else parts for name, parts in words.items()}


def title(Z: Any) -> str:
    """The comment that opens an export for another program."""
    return f"{Z.title} by sixvertex {Z.versions.get('sixvertex')}: {Z.method}, {Z.channel} channel"


def claim_of_text(text: str, written_label: str = "") -> Claim:
    """What a text claims by a label such as `Z(u, 2, 3)`, `Z[u_, 2, 3]` or `Z_{2,3}`. Any other name claims nothing.

    Without one, an export's own title gives the parameters.
    """
    head, label = _ODD_SPACE.sub(" ", text[:_SEARCHED]), _ODD_SPACE.sub(" ", written_label)
    size, title = _size(label), _TITLE.match(head)
    if title and ";" not in label and not (size and size != _size(title[1])):
        claim, rest = Claim(size, dict(_PARAMETER.findall(title[1])), _size(title[1])), head[title.end() :]
    else:
        claim, rest = Claim(size, dict(_PARAMETER.findall(label))), head.replace(label, "", 1)
        rest = rest[title.end() :] if title and dict(_PARAMETER.findall(title[1])) == claim.parameters else rest
    rest += text[_SEARCHED:][-_SEARCHED:]
    if not (mention := _MENTION.search(rest)):
        return claim
    line = rest[rest.rfind("\n", 0, mention.start()) + 1 :].partition("\n")[0]
    return replace(claim, unread_title=line.strip()[:80])


def claim_of_record(record: dict[str, Any]) -> Claim:
    """What a JSON export claims, from its fields with their names in lower case."""
    size = (whole_number(record["m"], "M"), whole_number(record["n"], "N")) if {"m", "n"} <= set(record) else None
    unknown = ", ".join(sorted(record.keys() - {*PARAMETERS, *_RECORD_FIELDS})) or None
    return Claim(size, {name: record[name] for name in PARAMETERS if name in record}, unread_title=unknown)


def _size(label: str) -> tuple[int, int] | None:
    found = _SIZE.search(label)
    return (int(found[1]), int(found[2])) if found else None


# --- Values modulo an integer.


class Value(NamedTuple):
    """A residue, and bounds on the powers in what it is the value of."""

    residue: mpz
    lowest: int = 0
    degree: int = 0


@dataclass(frozen=True)
class ModularPoint:
    """Residues for the text's variable and for a square root of -1."""

    modulus: mpz
    variable: mpz
    i: mpz
    named: Mapping[str, mpz] | None = None
    """If given, the text has these variables, with these residues, in place of one with any name."""

    def inverse(self, residue: mpz, position: int = 0) -> mpz:
        if residue % self.modulus == 0:
            raise ReadError("this divides by zero", position)
        if gcd(residue, self.modulus) > 1:
            raise ReadError("by chance, one of the random primes divides a denominator; try again", position)
        return pow(residue, -1, self.modulus)

    def rational(self, number: mpz | mpq) -> mpz:
        if number.denominator == 1:
            return number.numerator % self.modulus
        return number.numerator * self.inverse(number.denominator) % self.modulus

    def shifted(self, shift: GaussianRational) -> "ModularPoint":
        offset = self.rational(shift.real) + self.i * self.rational(shift.imag)
        return replace(self, variable=(self.variable + offset) % self.modulus)

    def of_name(self, name: str, position: int = 0) -> mpz:
        """The residue of one of the `named` variables, which may be Greek. The anisotropy may be Delta or delta."""
        assert self.named is not None
        plain = "delta" if plain_name(name) in ("Delta", "\u0394", "\u03b4") else plain_name(name)
        if plain not in self.named:
            raise ReadError(
                f"{name[:20]} is no variable of this model, which has {', '.join(self.named) or 'none'}", position
            )
        return self.named[plain]

    def polynomial(self, coefficients: Iterable[Value]) -> Value:
        """The value of a polynomial from its coefficients, the constant first."""
        total, power, degree = mpz(0), mpz(1), 0
        for k, coefficient in enumerate(coefficients):
            total, power = total + coefficient.residue * power, power * self.variable % self.modulus
            degree = max(degree, k + coefficient.degree)
        return Value(total % self.modulus, 0, degree)


@dataclass(frozen=True)
class Reading:
    """A text's polynomial, with no regard to what it will be compared with."""

    value: mpz
    degree: int
    """An upper bound."""
    variable: str | None
    """None if the text has no name in it."""
    claim: Claim
    how: str
    """How the text was read, in words."""
