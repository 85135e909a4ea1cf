"""The cylinder of arXiv:2002.09019, with any anisotropy and winding weight, or with a field on each end.

`model.py` has it and its two channels. `fields.py` is the model with fields.
"""

from orchestrator.models.interface.options import DELTA, ChannelName, Family, Option

WINDING = Option(
    "winding", ("W",), "the weight of a loop round the cylinder (default: 2 delta)", lambda values: 2 * values["delta"]
)
BOUNDARY = Option("boundary", ("HL", "HR"), "the fields on the isotropic cylinder's ends", lambda _: (0, 0))
OPEN = ChannelName("open", "M", "the open channel, on 2M+1 sites")
CLOSED = ChannelName("closed", "N", "the closed channel, on 2N sites")
FAMILY = Family(f"{__name__}.model:Cylinder", "cylinder", (OPEN, CLOSED), (DELTA, WINDING))
WITH_FIELDS = Family(f"{__name__}.fields:FieldCylinder", "cylinder", (OPEN,), (BOUNDARY,))
