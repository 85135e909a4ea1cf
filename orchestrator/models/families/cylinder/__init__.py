"""The cylinder of arXiv:2002.09019, with any anisotropy and winding weight.

`open.py` and `closed.py` have the sectors of the two channels, and `qsystems.py` their Q-systems.
"""

from orchestrator.models.interface.options import DELTA, Family, Option

WINDING = Option(
    "winding", ("W",), "the weight of a loop round the cylinder (default: 2 delta)", lambda values: 2 * values["delta"]
)
FAMILY = Family(__name__, "Cylinder", "cylinder", ("open", "closed"), (DELTA, WINDING))
