"""Condensation curves, each from an empty store: two jobs against one, then each width.

With the argument `speedup`, only the first. scripts/benchmarks/wide_curves.py has the widest ones.
"""

import sys

from measure import Usage, empty_store, ratio, report, run

CASES = [
    *(("--open", M) for M in range(2, 5)),
    *(("--closed", N) for N in range(3, 9)),
    *(("--torus", M) for M in (6, 8, 10, 12)),
    ("--open", 4, "--delta", "3/2"),
    ("--open", 3, "--boundary", "2/3", "-1/7"),
    ("--open", 7, "--points"),
    ("--closed", 9, "--points"),
]


def trace(*words: object) -> Usage:
    with empty_store() as store:
        return run("curves", *words, "-q", "--results", store)


if __name__ == "__main__":
    one, two = (trace("--open", 5, "--jobs", jobs) for jobs in (1, 2))
    report("--open 5, one job", one)
    report("--open 5, two jobs", two)
    ratio("two jobs against one", one.wall / two.wall, "at least 1.6")
    for words in CASES if sys.argv[1:] != ["speedup"] else ():
        report(" ".join(map(str, words)), trace(*words))
