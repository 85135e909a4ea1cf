"""The sweep for some minutes, seed after seed. It goes on after a failure. `scripts/sweep` runs it."""

import argparse
import itertools
import sys
import time
from collections import Counter

from tests.helpers import sweep

SLOW_SECONDS = 20


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("minutes", type=float, nargs="?", default=30)
    parser.add_argument("first_seed", type=int, nargs="?", default=100)
    arguments = parser.parse_args()
    deadline, outcomes = time.monotonic() + 60 * arguments.minutes, Counter()

    for seed in itertools.takewhile(lambda _: time.monotonic() < deadline, itertools.count(arguments.first_seed)):
        case, started = sweep.case_of(seed), time.monotonic()
        try:
            outcomes["answered" if sweep.check(case) else "refused"] += 1
        except Exception as error:
            outcomes["failed"] += 1
            print(f"seed {seed} FAILED: {type(error).__name__}: {str(error) or case}", flush=True)
        if (seconds := time.monotonic() - started) > SLOW_SECONDS:
            print(f"seed {seed} took {seconds:.0f} s: {case}", flush=True)
    print(f"seeds {arguments.first_seed} to {seed}: {dict(outcomes)}")
    return bool(outcomes["failed"])


if __name__ == "__main__":
    sys.exit(main())
