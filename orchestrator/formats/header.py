"""How a text names the polynomial that it holds, in writing and in reading."""

import re
from dataclasses import dataclass

from orchestrator.models.cylinder import PartitionFunction
from orchestrator.text.tokens import NAME

_SIZE = r"\s*(?P<M>[0-9]{1,9})\s*,\s*(?P<N>[0-9]{1,9})\s*"
_CLAIM = re.compile(rf"\bz\}}?(?:[(\[]\s*{NAME}\s*,|_\{{){_SIZE}[)\]}}]", re.IGNORECASE)


@dataclass(frozen=True)
class Claim:
    """What a text says that it is."""

    size: tuple[int, int] | None = None


def label(Z: PartitionFunction) -> str:
    """The left side of `label = polynomial`."""
    return f"Z(u, {Z.M}, {Z.N})"


def title(Z: PartitionFunction) -> str:
    """The comment that opens an export for another program."""
    return f"{label(Z)} by sixvertex {Z.versions.get('sixvertex')}: {Z.method}, {Z.channel} channel"


def read_claim(written_label: str) -> Claim:
    """From a label such as `Z(u, 2, 3)`, `Z[u_, 2, 3]` or `Z_{2,3}`. Any other name claims nothing."""
    found = _CLAIM.search(written_label)
    return Claim((int(found["M"]), int(found["N"]))) if found else Claim()
