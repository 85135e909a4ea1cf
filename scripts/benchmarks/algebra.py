"""`roots` beside release 1.0.0, and the Gröbner basis with u free beside Singular's `slimgb` over Q(u).

Give `roots` or `bases` to run one of them, and `small` for a trial of `roots`.
"""

import json
import sys
import time
from functools import partial
from pathlib import Path

from measure import COMMAND, Usage, empty_store, ratio, release_command, report, run, timed

import orchestrator
from orchestrator.algebra.system import System
from orchestrator.singular.binary import locate
from orchestrator.singular.process import SingularProcess

CAP_SECONDS = 30


def singular_seconds(system: System, preparation: str, command: str) -> float:
    """One command, once the conditions are there. At most the cap."""
    with SingularProcess(locate()) as process:
        process.exchange(system.script())
        process.exchange(preparation + 'print("@end");')
        started = time.perf_counter()
        try:
            process.exchange(command + 'print("@end");', CAP_SECONDS)
        except orchestrator.SingularError as error:
            report(command, error)
        return time.perf_counter() - started


def slimgb_seconds(system: System, order: str) -> float:
    """With u as the inhomogeneity, as in the paper's section 5."""
    names = ", ".join(system.names[::-1])
    field = f"ring field = (0, u), ({names}), {order}; option(redSB); map m = r, {names}, u^2, 0;"
    return singular_seconds(system, field + "ideal J = m(conditions);", "J = slimgb(J);")


def solve(folder: Path, *sector: object, command: list[str] = COMMAND) -> tuple[Usage, list[str]]:
    """The cost of `roots`, and its solutions in a fixed order."""
    usage = run("roots", *sector, "--format", "json", command=command, output=folder / "roots.json")
    return usage, sorted(map(json.dumps, json.loads((folder / "roots.json").read_text())["solutions"]))


def roots(M: int, K: int, torus: tuple[int, int]) -> None:
    sector = ("--open", M, "--magnons", K, "--at", "3i")
    with empty_store() as folder:
        old, expected = solve(folder, *sector, command=release_command())
        new, found = solve(folder, *sector)
        if found != expected:
            sys.exit("the solutions differ from those of 1.0.0")
        report(f"roots of open ({M}, {K}) at u = 3i, the same {len(found)} solutions", f"{new}; 1.0.0: {old}")
        ratio("1.0.0 / now", old.wall / new.wall, "at least 10")
        usage, found = solve(folder, "--torus", torus[0], "--magnons", torus[1])
        report(f"roots of torus {torus}, {len(found)} solutions", usage)


def bases() -> None:
    for sector in (("closed", 7, None), ("open", 4, 3), ("open", 4, 4)):
        system = System.of(*sector, at=None, paper=False)
        weighted = f"wp({', '.join(str(system.qsystem.degree - power) for power in system.qsystem.powers[::-1])})"
        ours, whole = (
            singular_seconds(system, "", "G = std(conditions + w);"),
            timed(partial(orchestrator.ideal, *sector)),
        )
        report(system.sector.name, f"our basis {ours:.3f} s; all of ideal(), with the conditions, {whole.wall:.3f} s")
        for order in ("dp", weighted):
            theirs = slimgb_seconds(system, order)
            ratio(f"slimgb in {order}, {theirs:.3f} s (capped at {CAP_SECONDS} s) / our basis", theirs / ours, "over 1")


if __name__ == "__main__":
    parts = sys.argv[1:] or ["roots", "bases"]
    if "small" in parts:
        roots(4, 3, torus=(8, 4))
    if "roots" in parts:
        roots(5, 4, torus=(14, 6))
    if "bases" in parts:
        bases()
