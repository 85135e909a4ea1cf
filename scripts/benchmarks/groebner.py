"""The `groebner` method: its recipes, its long lengths beside the recurrence, and F4.

Each of `recipes`, `long`, `widest` and `f4` runs that part alone. `ancillary STORE [WIDEST]` computes the ancillary
polynomials both ways, with one job, and compares every coefficient. It takes the open channel up to M = WIDEST, or 6.
Its times are those of an empty store.
"""

import json
import os
import sys
from collections.abc import Callable
from itertools import groupby
from pathlib import Path

from baselines import groebner_seconds
from measure import compile_kernels, compute, ratio, report, run, timed

import orchestrator
from orchestrator.methods.groebner.scripts import Scripts
from orchestrator.models.families.cylinder.model import PAPER
from orchestrator.paper.published import ancillary_sizes
from orchestrator.singular import msolve
from orchestrator.singular.msolve import run_with_f4
from orchestrator.singular.process import Printed, run_script

TUNED = ("--method", "groebner", "--channel", "open")
X, P = 12345, 536870909


def recipes() -> None:
    compile_kernels()
    paper = groebner_seconds("open", 4, 128, "paper", samples=2)
    report("(4, 128), paper's recipe, extrapolated from 2 points a sector", f"{paper:,.0f} s CPU")
    powers = groebner_seconds("open", 4, 128, "tuned", samples=4)
    report("(4, 128), tuned recipe by binary powers, extrapolated from 4 points a sector", f"{powers:,.0f} s CPU")
    report("(4, 128), tuned recipe by curves, whole", tuned := compute(4, 128, *TUNED))
    report("(4, 128), recurrence, whole", recurrence := compute(4, 128, "--method", "recurrence"))
    ratio("paper / binary powers", paper / powers, "60 or more")
    ratio("paper / curves", paper / tuned.cpu, "none")
    ratio("paper / recurrence", paper / recurrence.cpu, "1,000 or more")

    report("(6, 2), binary powers, two jobs", two := compute(6, 2, *TUNED, "--jobs", 2))
    report("(6, 2), binary powers, one job", one := compute(6, 2, *TUNED, "--jobs", 1))
    ratio("one job / two", one.wall / two.wall, "1.8 or more")

    paper, tuned_cpu = (groebner_seconds("closed", 6, 128, recipe, samples=4) for recipe in ("paper", "tuned"))
    report("(128, 6), closed, extrapolated from 4 points", f"paper {paper:,.0f} s CPU, tuned {tuned_cpu:.0f} s CPU")
    ratio("paper / tuned", paper / tuned_cpu, "none")


def long() -> None:
    compile_kernels()
    report("(5, 1024), recurrence", recurrence := compute(5, 1024, "--method", "recurrence"))
    for label, program in (("with msolve", msolve.locate()), ("without msolve", "none")):
        if program:
            os.environ[msolve.VARIABLE] = program
            report(f"(5, 1024), groebner {label}", tuned := compute(5, 1024, *TUNED))
            ratio("groebner / recurrence", tuned.cpu / recurrence.cpu, "20 or less")
            del os.environ[msolve.VARIABLE]


def widest() -> None:
    compile_kernels()
    report("(6, 2048), groebner (target: 21,600 s CPU, 8 GB)", compute(6, 2048, *TUNED))


def ancillary(folder: str, widest: str = "6") -> None:
    """Each method has a store of its own. Both are also compared with the checksums of the committed manifest."""
    manifest = json.loads((Path(__file__).parents[2] / "results/paper/manifest.json").read_text())
    checksums = {(row["M"], row["N"]): row["sha256"] for row in manifest["polynomials"]}
    stores = {method: Path(folder, method) for method in ("groebner", "recurrence")}
    Path(folder).mkdir(parents=True, exist_ok=True)
    for (channel, width), group in groupby(ancillary_sizes(), lambda size: (size[2], min(size[:2]))):
        if channel == "open" and width > int(widest):
            continue
        sizes, campaign = [size[:2] for size in group], Path(folder, "campaign.toml")
        for method, store in stores.items():
            runs = (f'[[run]]\nM = {M}\nN = {N}\nmethod = "{method}"\nchannel = "{channel}"\n' for M, N in sizes)
            campaign.write_text("".join(runs))
            report(f"{channel}, width {width}, {method}", run("farm", campaign, "-q", "--jobs", 1, "--results", store))
        for size in sizes:
            ours, default = (
                orchestrator.partition_function(*size, method=method, channel=channel, results=store)
                for method, store in stores.items()
            )
            if ours.z != default.z or ours.checksum() != checksums[size]:
                sys.exit(f"the polynomials of {size} differ")
            report(str(size), f"all {len(ours.z):,} coefficients agree")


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


def _point(solve: Callable[[str], Printed], text: str) -> tuple[float, Printed]:
    rows: Printed = []
    return timed(lambda: rows.extend(solve(text))).cpu, rows


if __name__ == "__main__":
    parts = {"recipes": recipes, "long": long, "widest": widest, "f4": f4}
    if sys.argv[1:2] == ["ancillary"]:
        ancillary(*sys.argv[2:])
    else:
        for name in sys.argv[1:] or parts:
            parts[name]()
