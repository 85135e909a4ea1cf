"""Condensation curves, each from an empty store: two jobs against one and against release 1.0.0, then each width.

With the argument `speedup`, only the first. scripts/benchmarks/wide_curves.py has the widest ones.
"""

import sys

from measure import COMMAND, Usage, empty_store, ratio, release_command, report, run

CASES = [
    *(("--open", M) for M in range(2, 5)),
    *(("--closed", N) for N in range(3, 9)),
    *(("--torus", M) for M in (6, 8, 10, 12)),
    ("--open", 4, "--delta", "3/2"),
    ("--open", 3, "--boundary", "2/3", "-1/7"),
    ("--open", 7, "--points"),
    ("--closed", 9, "--points"),
]


def trace(*words: object, command: list[str] = COMMAND) -> Usage:
    with empty_store() as store:
        return run("curves", *words, "-q", "--results", store, command=command)


if __name__ == "__main__":
    one, two = (trace("--open", 5, "--jobs", jobs) for jobs in (1, 2))
    released = trace("--open", 5, "--jobs", 2, command=release_command())
    report("--open 5, one job", one)
    report("--open 5, two jobs", two)
    report("--open 5, release 1.0.0", released)
    ratio("two jobs against one", one.wall / two.wall, "at least 1.6")
    ratio("two jobs against release 1.0.0", released.wall / two.wall, "at least 1.6")
    for words in CASES if sys.argv[1:] != ["speedup"] else ():
        report(" ".join(map(str, words)), trace(*words))
