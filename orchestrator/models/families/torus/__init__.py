"""The torus of arXiv:1812.00447, with any anisotropy and twist."""

from orchestrator.models.interface.options import DELTA, Family, Option

TWIST = Option("twist", ("KAPPA",), "the torus's twist, a rational other than 0 (default: 1)", lambda _: 1)
FAMILY = Family(f"{__name__}.model:Torus", "torus", ("torus", "transposed"), (DELTA, TWIST))
