"""The words that options take. This module imports nothing, so that `--help` is quick."""

METHODS = ("groebner", "recurrence", "lattice")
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
