"""Small API calls in a loop, as in a notebook's scan, beside release 1.2.0. Argument: how many (default: 40)."""

import subprocess
import sys
from pathlib import Path

from measure import empty_store, ratio, release_folder, report

CALLS = [
    "partition_function(2, 3, delta=x)",
    "evaluate(2, 3, at=x)",
    "partition_function(4, 4, geometry='torus', delta=x)",
    "evaluate(4, 3, geometry='ring', state='neel', at=x)",
]
SCAN = """
import os, statistics, time
from fractions import Fraction
import orchestrator
os.environ["SIXVERTEX_RESULTS"], seconds = {store!r}, []
for k in range({count}):
    x, started = Fraction(k + 2, 1009), time.perf_counter()
    orchestrator.{call}
    seconds.append(time.perf_counter() - started)
print(statistics.median(seconds))
"""


def median_seconds(call: str, count: int, folder: Path) -> float:
    """Of the package in this folder. Each call has a new parameter, so none is answered from the store."""
    with empty_store() as store:
        scan = SCAN.format(store=str(store), count=count, call=call)
        return float(subprocess.check_output([sys.executable, "-c", scan], cwd=folder))


if __name__ == "__main__":
    count, checkout = int(sys.argv[1]) if sys.argv[1:] else 40, Path(__file__).resolve().parents[2]
    for call in CALLS:
        before, now = (median_seconds(call, count, folder) for folder in (release_folder("1.2.0"), checkout))
        report(call, f"1.2.0 {before:.3f} s; now {now:.3f} s")
        ratio("1.2.0 / now", before / now, "5 or more")
