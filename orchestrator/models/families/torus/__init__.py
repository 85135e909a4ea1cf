"""The torus of arXiv:1812.00447, with any anisotropy. `rows.py` has the sectors of its transfer matrix."""

from orchestrator.models.interface.options import DELTA, Family

FAMILY = Family(__name__, "Torus", "torus", ("torus", "transposed"), (DELTA,))
