"""Z in each export format, as a stream of short pieces.

PARI/GP cannot parse a sum of tens of thousands of terms, so it gets a list of coefficients, as
does Mathematica.
"""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain
from typing import Any

from orchestrator.answers.partition_function import PartitionFunction, PartitionPolynomial
from orchestrator.base.files import PathLike, format_of, require_writable, write_pieces
from orchestrator.errors import InputError
from orchestrator.formats.header import title
from orchestrator.text.choices import EXPORT_ENDINGS
from orchestrator.text.inputs import one_of, shown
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
    format = require_format(format, Z.variables)
    return _WRITERS[format](Z)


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


def coefficient_list(coefficients: Coefficients) -> Iterator[str]:
    return (" ".join(terms([pair], PLAIN)) for pair in coefficients)


def _text(Z: Exported) -> Iterator[str]:
    yield f"{Z.title} = "
    yield from wrapped(Z.written(PLAIN), " ", "\n  ")
    yield "\n"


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
    yield from display([chain([f"{Z.model.latex_title(Z.M, Z.N)} ="], parts)])
    yield "\n"


def _mathematica(Z: Exported) -> Iterator[str]:
    if isinstance(Z, PartitionPolynomial):
        yield from chain([f"(* {title(Z)} *)\nZ = ("], wrapped(Z.written(PLAIN), " ", "\n  "), [")\n"])
        return
    yield f"(* {title(Z)} *)\nZ = {{"
    yield from wrapped(coefficient_list(Z.coefficients), ", ", ",\n  ")
    yield f"}} . u^Range[0, {Z.degree}]\n"


def _singular(Z: Exported) -> Iterator[str]:
    names = f"({', '.join(Z.variables)})" if len(Z.variables) > 1 else "".join(Z.variables) or "u"
    yield f"// {title(Z)}\nring r = (0, I), {names}, dp;\nminpoly = I^2 + 1;\npoly Z = "
    # An int times an int would wrap, but each term here has one number and then I or u.
    yield from wrapped(Z.written(PLAIN), " ", "\n  ")
    yield ";\n"


def _pari(Z: Exported) -> Iterator[str]:
    if isinstance(Z, PartitionPolynomial):
        items = wrapped((term.removeprefix("+ ") for term in Z.written(PLAIN)), ", ", ",\\\n  ")
        yield from chain([f"/* {title(Z)} */\nZ = vecsum(["], items, ["]);\n"])
        return
    yield f"/* {title(Z)} */\nZ = Polrev(["
    yield from wrapped(coefficient_list(Z.coefficients), ", ", ",\\\n  ")
    yield "], 'u);\n"


def _mpsolve(Z: Exported) -> Iterator[str]:
    whole = all(part.denominator == 1 for pair in Z.coefficients for part in pair)
    yield f"! {title(Z)}\nDense;\nMonomial;\n{'Integer' if whole else 'Rational'};\n"
    yield f"Degree={len(Z.coefficients) - 1};\n\n"
    yield from (f"{real!s} {imag!s}\n" for real, imag in Z.coefficients)


_WRITERS: dict[str, Callable[[Exported], Iterator[str]]] = {
    "text": _text,
    "json": _json,
    "latex": _latex,
    "mathematica": _mathematica,
    "singular": _singular,
    "pari": _pari,
    "mpsolve": _mpsolve,
}
