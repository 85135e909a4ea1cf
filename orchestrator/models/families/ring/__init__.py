"""The return amplitude of a brickwork circuit on a ring: z = <S| (U2 U1)^M |S> on 2N sites."""

import re
from typing import Any

from orchestrator.errors import InputError
from orchestrator.models.interface.options import DELTA, ChannelName, Family, Option


def _read_state(value: Any) -> str:
    if not isinstance(value, str):
        raise InputError('state must be a text, since a number loses its leading zeros; quote it, as in state = "0011"')
    if not re.fullmatch("neel|wall|[01]+", state := value.strip().lower().replace("\u00e9", "e")):
        raise InputError(f"state must be neel, wall, or a string of the digits 0 and 1, not {value[:60]!r}")
    return state


STATE = Option("state", ("S",), "the ring's state: neel, wall, or 2N digits 0 and 1", lambda _: None, _read_state)
CHANNEL = ChannelName("ring", "N", "the ring of 2N sites, with --state")
FAMILY = Family(f"{__name__}.model:BrickworkRing", "ring", (CHANNEL,), (DELTA, STATE))
