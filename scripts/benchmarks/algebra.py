"""The Gröbner basis with u free, against Singular's `slimgb` over Q(u) on the same conditions."""

import time
from functools import partial

from measure import ratio, report, timed

import orchestrator
from orchestrator.bethe.algebra.system import System
from orchestrator.singular.binary import locate
from orchestrator.singular.process import SingularProcess

CAP_SECONDS = 30


def slimgb_seconds(system: System) -> float:
    """In the same weighted order, with the inhomogeneity's square t as the parameter. At most the cap."""
    names = ", ".join(system.names[::-1])
    weights = ", ".join(str(system.degree - power) for power in system.powers[::-1])
    with SingularProcess(locate()) as process:
        process.exchange(system.script())
        ring = f"ring field = (0, t), ({names}), wp({weights}); option(redSB); ideal J = imap(r, conditions);"
        process.exchange(ring + 'print("@end");')
        started = time.perf_counter()
        try:
            process.exchange('J = slimgb(J); print("@end");', CAP_SECONDS)
        except orchestrator.SingularError as error:
            report("slimgb", error)
        return time.perf_counter() - started


if __name__ == "__main__":
    for sector in (("closed", 7, None), ("open", 4, 3), ("open", 4, 4)):
        system = System.of(*sector, at=None, paper=False)
        ours, theirs = timed(partial(orchestrator.ideal, *sector)).wall, slimgb_seconds(system)
        report(system.name, f"ideal() {ours:.2f} s, slimgb {theirs:.2f} s (capped at {CAP_SECONDS} s)")
        ratio("slimgb / ideal()", theirs / ours, "over 1")
