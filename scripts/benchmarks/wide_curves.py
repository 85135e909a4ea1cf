"""Traces the widest curves, and tests them against certified zeros. They take too long for the test suite.

The exit status is 1 if a zero lies off its curves, or if the zeros would not show a branch to be missing.
"""

import argparse
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path

from measure import empty_store, report, timed

import orchestrator
from orchestrator.analysis.zeros.zeros import stray_zeros

CASES = [("closed", 8), ("closed", 9), ("open", 6), ("torus", 10), ("torus", 12)]


def agrees(channel: str, width: int, length: int, store: Path) -> bool:
    trace = partial(orchestrator.curves, channel, width, results=store)
    usage = timed(trace)
    curves = trace()
    report(curves.title, f"{usage}; {len(curves.branches)} branches, {len(curves.t_points)} T-points")
    size = curves.locus.channel.size(width, length)
    zeros = [complex(zero) for zero in orchestrator.zeros(*size, results=store, **curves.parameters)]
    strays = stray_zeros(zeros, curves)
    shorn = (replace(curves, branches=tuple(b for b in curves.branches if b is not own)) for own in curves.branches)
    needed = sum(len(stray_zeros(zeros, own)) > len(strays) for own in shorn)
    report(f"  zeros of {size}", f"{len(strays)} of {len(zeros)} off the curves; they would miss {needed} branches")
    return not len(strays) and needed > 0


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--length", type=int, default=128, help="of the lattices whose zeros are found")
    parser.add_argument("--results", type=Path, help="a store to reuse (default: an empty one)")
    parser.add_argument("--only", nargs=2, metavar=("CHANNEL", "WIDTH"))
    arguments = parser.parse_args()
    cases = [(arguments.only[0], int(arguments.only[1]))] if arguments.only else CASES
    with empty_store() as empty:
        verdicts = [agrees(*case, arguments.length, arguments.results or empty) for case in cases]
    sys.exit(not all(verdicts))
