"""The torus with a twist: z = tr (kappa A + D / kappa)^N, for the diagonal entries A and D of a row's monodromy matrix.

It builds on the torus. `rows.py` has its sectors, and `qsystems.py` and `curves.py` follow.
"""

from orchestrator.models.interface.options import DELTA, Family, Option

TWIST = Option("twist", ("KAPPA",), "the torus's twist, a rational other than 0 (default: 1)", lambda _: 1)
FAMILY = Family(__name__, "TwistedTorus", "torus", ("torus",), (DELTA, TWIST))
