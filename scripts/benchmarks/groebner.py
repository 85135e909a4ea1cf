"""The two recipes and the recurrence at (4, 128), two jobs against one, the closed recipes at (128, 6), and F4.

The argument `recipes` or `f4` runs that part alone.
"""

import sys
from collections.abc import Callable

from baselines import groebner_seconds
from measure import compile_kernels, compute, ratio, report, timed

from orchestrator.methods.groebner.scripts import Scripts
from orchestrator.models.families.cylinder.model import PAPER
from orchestrator.singular import msolve
from orchestrator.singular.msolve import run_with_f4
from orchestrator.singular.process import Printed, run_script

TUNED = ("--method", "groebner", "--channel", "open")
X, P = 12345, 536870909


def recipes() -> None:
    compile_kernels()
    paper = groebner_seconds("open", 4, 128, "paper", samples=2)
    report("(4, 128), paper's recipe, extrapolated from 2 points a sector", f"{paper:,.0f} s CPU")
    report("(4, 128), tuned recipe, two jobs", tuned := compute(4, 128, *TUNED, "--jobs", 2))
    report("(4, 128), recurrence, whole", recurrence := compute(4, 128, "--method", "recurrence"))
    ratio("paper / tuned", paper / tuned.cpu, "60 or more")
    ratio("paper / recurrence", paper / recurrence.cpu, "1,000 or more")

    report("(4, 128), tuned recipe, one job", one := compute(4, 128, *TUNED, "--jobs", 1))
    ratio("one job / two", one.wall / tuned.wall, "1.8 or more")

    paper, tuned_cpu = (groebner_seconds("closed", 6, 128, recipe, samples=4) for recipe in ("paper", "tuned"))
    report("(128, 6), closed, extrapolated from 4 points", f"paper {paper:,.0f} s CPU, tuned {tuned_cpu:.0f} s CPU")
    ratio("paper / tuned", paper / tuned_cpu, "none")


def f4(M: int = 7, K: int = 6, lengths: tuple[int, ...] = (4, 2048)) -> None:
    """A whole point of one open sector modulo a prime: the equations, the basis and the trace."""
    if not msolve.locate():
        sys.exit("msolve is not installed; see docs/install.md")
    for N in lengths:
        text = Scripts(PAPER.channel("open").sector(M, K)).text([(X, (N,))], P, mirrored=False)
        (plain, by_std), (quick, by_f4) = _point(run_script, text), _point(run_with_f4, text)
        if by_std != by_f4:
            sys.exit(f"the values differ: {by_std} and {by_f4}")
        label = f"open (M, K) = ({M}, {K}), N = {N}"
        report(label, f"Singular alone {plain:.1f} s CPU, with msolve {quick:.1f} s")
        ratio("Singular alone / with msolve", plain / quick, "none")


def _point(run: Callable[[str], Printed], text: str) -> tuple[float, Printed]:
    rows: Printed = []
    return timed(lambda: rows.extend(run(text))).cpu, rows


if __name__ == "__main__":
    parts = {"recipes": recipes, "f4": f4}
    for name in sys.argv[1:] or parts:
        parts[name]()
