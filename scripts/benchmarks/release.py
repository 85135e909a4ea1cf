"""Commands beside an earlier release. Arguments: its version, and words of the cases to run, such as `lattice`."""

import sys

from measure import COMMAND, Usage, compile_kernels, empty_store, ratio, release_command, report, run

CASES = {
    "1.2.0": [
        "compute 4 48 --method groebner --channel open",
        "compute 64 6 --method groebner --channel closed",
        "compute 4 96 --method lattice --channel open",
        "compute 11 11 --method lattice --channel closed",
        "compute 5 1024 --method recurrence --channel open",
        "compute 1024 7 --method recurrence --channel closed",
        "compute 6 1024",
        "evaluate 7 2048 --at i/2",
        "zeros 5 512",
        "curves --open 5",
    ],
    # Here 1.1.0 was the quickest release.
    "1.1.0": [
        "compute 256 9",
        "compute 12 512 --geometry torus",
        "compute 5 1024 --delta 3/2",
        "compute 5 1024 --delta -1",
        "compute 4 1024 --boundary 2/3 -1/7",
        "ideal --open 3 --magnons 3",
        "ideal --closed 5",
        "ideal --torus 8 --magnons 4",
    ],
}
LEAST_SECONDS = 8.0
"""A short case is run by both in turn until it has had this long, and the quickest run of each counts."""


def usage_of(case: str, command: list[str]) -> Usage:
    with empty_store() as store:
        flags = [] if case.startswith("ideal") else ["--results", store]
        return run(*case.split(), "-q", *flags, command=command)


def compare(case: str, version: str) -> None:
    before, now = list[Usage](), list[Usage]()
    while sum(usage.wall for usage in before + now) < LEAST_SECONDS:
        before.append(usage_of(case, release_command(version)))
        now.append(usage_of(case, COMMAND))
    theirs, ours = (min(usages, key=lambda usage: usage.wall) for usages in (before, now))
    report(case, f"{version} {theirs}; now {ours}")
    ratio(f"now / {version}", ours.wall / theirs.wall, "1.05 or less")


if __name__ == "__main__":
    version, *wanted = sys.argv[1:] or ["1.2.0"]
    compile_kernels(release_command(version))
    compile_kernels()
    for case in CASES[version]:
        if not wanted or any(word in case for word in wanted):
            compare(case, version)
