"""`roots`, and the Gröbner basis with u free beside Singular's `slimgb` over Q(u).

Give `roots` or `bases` to run one of them.
"""

import json
import sys
import time
from functools import partial

from measure import empty_store, ratio, report, run, timed

import orchestrator
from orchestrator.algebra.system import System
from orchestrator.singular.process import SingularProcess, locate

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


ROOTS = [
    "--open 5 --magnons 4 --at 3i",
    "--torus 14 --magnons 6",
    "--torus 10 --magnons 5 --delta 100",
    "--open 4 --magnons 2 --at 3i --digits 500",
    "--open 6 --magnons 3 --at 3i --digits 40",
    "--torus 12 --magnons 5 --digits 40",
]


def roots() -> None:
    for words in ROOTS:
        with empty_store() as folder:
            usage = run("roots", *words.split(), "-q", "--format", "json", output=folder / "roots.json")
            report(
                f"roots {words}, {len(json.loads((folder / 'roots.json').read_text())['solutions'])} solutions", usage
            )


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
    for name in sys.argv[1:] or ("roots", "bases"):
        {"roots": roots, "bases": bases}[name]()
