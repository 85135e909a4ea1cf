"""The torus of arXiv:1812.00447, with any anisotropy.

`weights.py` has the vertex, and `rows.py` the sectors of the row-to-row transfer matrix. `spectrum.py` diagonalises
that for the Q-systems of `qsystems.py`, and `curves.py` for the condensation curves.
"""

from orchestrator.models.interface.options import DELTA, Family

FAMILY = Family(__name__, "Torus", "torus", ("torus", "transposed"), (DELTA,))
