"""How a text names the polynomial that it holds, in writing and in reading."""

import re
from dataclasses import dataclass, field
from typing import Any

from orchestrator.models.partition_function import PartitionFunction
from orchestrator.text.inputs import whole_number
from orchestrator.text.tokens import NAME

_ARGUMENTS = r"[\w\ \t,]{1,60}+"
_PARAMETERS = r"(?:\ *\w++\ *=[-+\w\ ./]++(?:,[-+0-9\ ./]++)*+,?)++"
LABEL = rf"""
    (?:\\math[a-z]++\{{z\}}|{NAME}|_)
    (?:_?\{{{_ARGUMENTS}\}} | \^\{{[a-z\ ]++\}} | \({_ARGUMENTS}(?:;{_PARAMETERS})?\) | \[{_ARGUMENTS}\]){{0,3}}
"""
"""What a polynomial may be assigned to, as a verbose pattern: any name, with arguments or indices."""

_SIZE = re.compile(rf"(?i)\bz\}}?(?:[(\[]\s*{NAME}\s*,|_\{{)\s*([0-9]{{1,9}})\s*,\s*([0-9]{{1,9}})\s*[;)\]}}]")
_PARAMETER = re.compile(r"(\w+) *= *(.+?) *(?=,? *\w+ *=|\)$)")
_TITLE = re.compile(r"\s*\S+ (Z\([^()\n]*\)) by sixvertex ")


@dataclass(frozen=True)
class Claim:
    """What a text says that it is."""

    size: tuple[int, int] | None = None
    parameters: dict[str, str] = field(default_factory=dict)
    """Of the model, as written after the size in `Z(u, 2, 3; name=value, ...)`."""


def label(Z: PartitionFunction) -> str:
    """The left side of `label = polynomial`."""
    return Z.title


def title(Z: PartitionFunction) -> str:
    """The comment that opens an export for another program."""
    return f"{label(Z)} by sixvertex {Z.versions.get('sixvertex')}: {Z.method}, {Z.channel} channel"


def claim_of_text(text: str, written_label: str = "") -> Claim:
    """From a label such as `Z(u, 2, 3)`, `Z[u_, 2, 3]` or `Z_{2,3}`. Any other name claims nothing.

    Without one, an export's own title gives the parameters. It is a comment, so it never gives the size.
    """
    size, own_title = _SIZE.search(written_label), _TITLE.match(text)
    named = own_title[1] if own_title and not size and ";" not in written_label else written_label
    return Claim((int(size[1]), int(size[2])) if size else None, dict(_PARAMETER.findall(named)))


def claim_of_record(record: dict[str, Any]) -> Claim:
    """From the fields of a JSON export, with their names in lower case."""
    if not {"m", "n"} <= set(record):
        return Claim()
    return Claim((whole_number(record["m"], "M"), whole_number(record["n"], "N")))
