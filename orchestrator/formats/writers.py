"""Z in each export format, as a stream of short pieces, and the layouts that sums share with it.

PARI/GP cannot parse a sum of tens of thousands of terms, so it gets a list of coefficients, as
does Mathematica.
"""

import json
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from typing import Any

from orchestrator.answers import PartitionFunction, PartitionPolynomial
from orchestrator.base.files import PathLike, format_of, require_writable, write_pieces
from orchestrator.errors import InputError
from orchestrator.formats.header import title
from orchestrator.text.inputs import EXPORT_ENDINGS, one_of, shown
from orchestrator.text.notation import LATEX, PLAIN, Coefficients, breakable, display, terms

Exported = PartitionFunction | PartitionPolynomial

_LINE = 100


def export(Z: Any, path: PathLike, format: str | None = None) -> None:
    """Write Z or a sum in `format`, or else by the file's ending, or else as text. `.gz` compresses."""
    writer = partial(pieces, Z) if isinstance(Z, Exported) else getattr(Z, "pieces", None)
    if not writer:
        raise InputError(f"export takes a partition function or a sum, not {shown(Z)}")
    target = require_writable(path)
    write_pieces(target, writer(format or format_of(target, EXPORT_ENDINGS) or "text"))


def pieces(Z: Exported, format: str) -> Iterator[str]:
    return _WRITERS[require_format(format, Z.variables)](Z)


def require_format(format: str, variables: Sequence[str]) -> str:
    """The format's name, if it can hold a polynomial in these variables."""
    format = one_of(format, "format", tuple(_WRITERS))
    if format == "mpsolve" and len(variables) > 1:
        raise InputError(f"mpsolve takes one variable, and this polynomial has {', '.join(variables)}")
    return format


def wrapped(items: Iterable[str], separator: str, line_break: str) -> Iterator[str]:
    used = 0
    for item in items:
        if used and used + len(item) > _LINE:
            yield line_break
            used = 0
        elif used:
            yield separator
        yield item
        used += len(item) + len(separator)


def summed(written_terms: Iterable[str]) -> Iterator[str]:
    return wrapped(written_terms, " ", "\n  ")


def in_terms(coefficients: Coefficients, variable: str) -> Iterator[str]:
    return summed(terms(coefficients, replace(PLAIN, variable=variable)))


@dataclass(frozen=True)
class Program:
    """How the input of another program is laid out. Each text is a template for `str.format`."""

    comment: str
    assignment: str
    """It comes before a polynomial, and takes its name."""
    end: str
    declaration: str = ""
    """It takes the name of the ring, and its variables."""
    list_marks: tuple[str, str, str] | None = None
    """What opens, breaks and closes a list of coefficients. The last takes the variable and the degree."""

    def polynomial(self, coefficients: Coefficients, variable: str) -> Iterator[str]:
        if not self.list_marks:
            return in_terms(coefficients, variable)
        opening, line_break, closing = self.list_marks
        numbers = wrapped((" ".join(terms([pair], PLAIN)) for pair in coefficients), ", ", line_break)
        return chain([opening], numbers, [closing.format(variable, len(coefficients) - 1)])


PROGRAMS = {
    "mathematica": Program("(* {} *)\n", "{} = ", "\n", list_marks=("{", ",\n  ", "}} . {}^Range[0, {}]")),
    # An int times an int would wrap in Singular, but each term has one number and then I or a variable.
    "singular": Program("// {}\n", "poly {} = ", ";\n", "ring {} = (0, I), {}, dp;\nminpoly = I^2 + 1;\n"),
    "pari": Program("/* {} */\n", "{} = ", ";\n", list_marks=("Polrev([", ",\\\n  ", "], '{})")),
}


def _text(Z: Exported) -> Iterator[str]:
    return chain([f"{Z.title} = "], summed(Z.written(PLAIN)), "\n")


def _json(Z: Exported) -> Iterator[str]:
    if isinstance(Z, PartitionPolynomial):
        field, items = "terms", (f'[{list(e)}, ["{real!s}", "{imag!s}"]]' for e, (real, imag) in Z.terms)
    else:
        field, items = "coefficients", (f'["{real!s}", "{imag!s}"]' for real, imag in Z.coefficients)
    yield json.dumps(Z.record()).removesuffix("}") + f',\n "{field}": ['
    yield from wrapped(items, ", ", ",\n  ")
    yield "]}\n"


def _latex(Z: Exported) -> Iterator[str]:
    parts = (piece for term in Z.written(LATEX) for piece in breakable(term))
    return chain(display([chain([f"{Z.model.latex_title(Z.M, Z.N)} ="], parts)]), "\n")


def _for_program(format: str, Z: Exported) -> Iterator[str]:
    program = PROGRAMS[format]
    names = f"({', '.join(Z.variables)})" if len(Z.variables) > 1 else "".join(Z.variables) or "u"
    yield program.comment.format(title(Z)) + program.declaration.format("r", names) + program.assignment.format("Z")
    if isinstance(Z, PartitionFunction):
        yield from program.polynomial(Z.coefficients, "u")
    elif format == "pari":
        items = (term.removeprefix("+ ") for term in Z.written(PLAIN))
        yield from chain(["vecsum(["], wrapped(items, ", ", ",\\\n  "), ["])"])
    elif format == "mathematica":  # where a line that is whole by itself would end the sum
        yield from chain("(", summed(Z.written(PLAIN)), ")")
    else:
        yield from summed(Z.written(PLAIN))
    yield program.end


def _mpsolve(Z: Exported) -> Iterator[str]:
    whole = all(part.denominator == 1 for pair in Z.coefficients for part in pair)
    yield f"! {title(Z)}\nDense;\nMonomial;\n{'Integer' if whole else 'Rational'};\n"
    yield f"Degree={len(Z.coefficients) - 1};\n\n"
    yield from (f"{real!s} {imag!s}\n" for real, imag in Z.coefficients)


_WRITERS: dict[str, Callable[[Exported], Iterator[str]]] = {
    "text": _text,
    "json": _json,
    "latex": _latex,
    **{format: partial(_for_program, format) for format in PROGRAMS},
    "mpsolve": _mpsolve,
}


# --- A user's name for a variable, as LaTeX and other programs can take it.

_GREEK_LETTER = re.compile("GREEK (SMALL|CAPITAL) LETTER (?:FINAL )?([A-Z]+)")
_WITH_INDEX = re.compile("(.*?)(_?[0-9]*|_.*)")
_LIKE_LATIN = "Alpha Beta Epsilon Zeta Eta Iota Kappa Mu Nu Omicron Rho Tau Chi omicron"
"""LaTeX has no command for these."""
_TAKEN = {
    "mathematica": "[CDEIKNOS]|[A-Z][A-Za-z].*|count",  # its own names all start with a capital
    "singular": "I",
    "pari": "[IO]|Pi|eta|gamma|omega|psi|sigma|theta|zeta|S[0-9]+",
}
"""Names that mean something else in a program, or in our export for it."""


def in_ascii(name: str) -> str:
    """Greek letters are spelled out, accents go, and any other letter becomes its code, as in u4e00."""
    letters = []
    for letter in unicodedata.normalize("NFKD", name):
        if greek := _GREEK_LETTER.fullmatch(unicodedata.name(letter, "")):
            word = greek[2].replace("LAMDA", "LAMBDA")
            letters.append(word.lower() if greek[1] == "SMALL" else word.title())
        elif not unicodedata.combining(letter):
            letters.append(letter if letter.isascii() else f"u{ord(letter):04x}")
    return "".join(letters)


_GREEK = {in_ascii(chr(code)) for code in (*range(0x391, 0x3A2), *range(0x3A3, 0x3AA), *range(0x3B1, 0x3CA))}


def in_latex(name: str) -> str:
    stem, index = _stem_and_index(in_ascii(name))
    if stem in _GREEK and stem not in _LIKE_LATIN.split():
        stem = "\\" + stem
    elif len(stem) != 1:
        stem = rf"\mathit{{{stem}}}"
    index = index.removeprefix("_").replace("_", r"\_")
    return f"{stem}_{{{index}}}" if index else stem


def in_program(name: str, format: str) -> str:
    """The name itself wherever it cannot be one of the program's, and otherwise with a mark at its end."""
    spelled = in_ascii(name).lstrip("_") or "x"
    stem, index = _stem_and_index(spelled)
    if format == "mathematica":
        if not name.isascii() and stem in _GREEK - {"pi"}:
            spelled = rf"\[{'Capital' * stem.istitle()}{stem.title()}]{index}"
        spelled = spelled.replace("_", "$")  # there an underscore makes a pattern
        return spelled + "$" * bool(re.fullmatch(_TAKEN[format], spelled))
    # Singular and PARI have hundreds of words of their own, so only a letter is known to be free.
    is_free = (len(stem) == 1 or stem in _GREEK) and not re.fullmatch(_TAKEN[format], spelled)
    return spelled if is_free else spelled + "_"


def _stem_and_index(name: str) -> tuple[str, str]:
    parts = _WITH_INDEX.fullmatch(name)
    return (parts[1], parts[2]) if parts else (name, "")
