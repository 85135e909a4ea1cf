"""The isotropic cylinder with a field on each end. `open.py` has its sectors; `qsystem.py` and `curves.py` follow."""

from orchestrator.models.interface.options import Family, Option

BOUNDARY = Option("boundary", ("HL", "HR"), "the fields on the isotropic cylinder's ends", lambda _: (0, 0))
FAMILY = Family(__name__, "FieldCylinder", "cylinder", ("open",), (BOUNDARY,))
