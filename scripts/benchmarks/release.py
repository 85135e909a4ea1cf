"""Each method beside release 1.2.0. Arguments: words of the cases to run, such as `lattice`."""

import sys

from measure import COMMAND, compile_kernels, empty_store, ratio, release_command, report, run

CASES = [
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
]

if __name__ == "__main__":
    compile_kernels(release_command())
    compile_kernels()
    for case in (case for case in CASES if not sys.argv[1:] or any(word in case for word in sys.argv[1:])):
        usages = []
        for command in (release_command(), COMMAND):
            with empty_store() as store:
                usages.append(run(*case.split(), "-q", "--results", store, command=command))
        report(case, "1.2.0 {}; now {}".format(*usages))
        ratio("now / 1.2.0", usages[1].wall / usages[0].wall, "1.05 or less")
