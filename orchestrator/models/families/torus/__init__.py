"""The torus of arXiv:1812.00447, with any anisotropy and twist."""

from orchestrator.models.interface.options import DELTA, ChannelName, Family, Option

TWIST = Option("twist", ("KAPPA",), "the torus's twist, a rational other than 0 (default: 1)", lambda _: 1)
ROWS, COLUMNS = ChannelName("torus", "M", "the torus of M columns"), ChannelName("transposed", "N", help=None)
FAMILY = Family(f"{__name__}.model:Torus", "torus", (ROWS, COLUMNS), (DELTA, TWIST))
