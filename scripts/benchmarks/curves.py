"""Whole condensation curves, and the widest special points alone, each from an empty store."""

from measure import empty_store, report, run

CASES = [
    *(("--open", M) for M in range(2, 6)),
    *(("--closed", N) for N in range(3, 9)),
    ("--open", 7, "--points"),
    ("--closed", 9, "--points"),
]

if __name__ == "__main__":
    for words in CASES:
        with empty_store() as store:
            report(" ".join(map(str, words)), run("curves", *words, "-q", "--results", store))
