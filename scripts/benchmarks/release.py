"""The paper's model beside release 1.0.0: each method, and one value of (6, 2048). Arguments: `methods`, `value`."""

import sys

from measure import COMMAND, compile_kernels, compute, empty_store, ratio, release_command, report, run

ROUTES = [
    (4, 48, "groebner", "open"),
    (64, 6, "groebner", "closed"),
    (11, 11, "lattice", "closed"),
    (4, 96, "lattice", "open"),
    (5, 1024, "recurrence", "open"),
    (1024, 7, "recurrence", "closed"),
]


def methods() -> None:
    for M, N, method, channel in ROUTES:
        flags = ("--method", method, "--channel", channel)
        old, new = (compute(M, N, *flags, command=command) for command in (release_command(), COMMAND))
        report(f"({M}, {N}), {method}, {channel}", f"1.0.0 {old}; now {new}")
        ratio("now / 1.0.0", new.wall / old.wall, "1.05 or less")


def value() -> None:
    usages, outputs = [], set()
    for command in (release_command(), COMMAND):
        with empty_store() as store:
            words = ("evaluate", 6, 2048, "--at", "i/2", "-q", "--results", store)
            usages.append(run(*words, command=command, output=store / "value"))
            outputs.add((store / "value").read_text())
    old, new = usages
    report("(6, 2048) at i/2", f"1.0.0 {old}; now {new}; {'the same value' if len(outputs) == 1 else 'DIFFERENT'}")
    ratio("1.0.0 / now", old.wall / new.wall, "15 or more")


if __name__ == "__main__":
    compile_kernels(release_command())
    compile_kernels()
    for name in sys.argv[1:] or ("methods", "value"):
        {"methods": methods, "value": value}[name]()
