"""The words that options take. This module imports nothing, so that `--help` is quick."""

METHODS = ("groebner", "recurrence", "lattice")
GEOMETRIES = ("cylinder", "torus")
CHANNELS = {"open": "cylinder", "closed": "cylinder", "torus": "torus", "transposed": "torus"}
"""With the geometry that each belongs to."""
PAPER_CHANNELS = ("open", "closed")
RECIPES = ("tuned", "paper")
REPRESENTATIONS = ("exact", "spin-zero", "cyclic", "dihedral")
PAPER_PARTS = ("tables", "figures", "ancillary", "torus", "all")

EXPORT_ENDINGS = {
    "text": (".txt",),
    "json": (".json",),
    "latex": (".tex",),
    "mathematica": (".m", ".wl"),
    "singular": (".sing",),
    "pari": (".gp",),
    "mpsolve": (".pol",),
}
