"""Times parts of `reproduce`, one after the other in one store that starts empty, beside release 1.0.0.

Arguments: a folder that does not exist yet, and the parts, such as `tables ancillary figures torus`.
Each command's store and output stay in that folder.
"""

import sys
from pathlib import Path

from measure import COMMAND, Usage, compile_kernels, ratio, release_command, report, run

TARGETS = {"ancillary": "2 or more, in no more memory", "figures": "2 or more"}
NEW_PARTS = ("torus",)


def reproduce(part: str, store: Path, command: list[str]) -> Usage:
    store.mkdir(exist_ok=True)
    output = store / f"{part}.txt"
    usage = run("reproduce", part, "-q", "--results", store, command=command, output=output)
    stored = sum(path.stat().st_size for path in store.rglob("*.sv"))
    report(f"{part}, {store.name}", f"{usage}; store of {stored / 1e6:.0f} MB; {output.read_text().splitlines()[-1]}")
    return usage


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    folder.mkdir()
    compile_kernels(release_command())
    compile_kernels()
    for part in sys.argv[2:]:
        new = reproduce(part, folder / "now", COMMAND)
        if part not in NEW_PARTS:
            old = reproduce(part, folder / "release", release_command())
            ratio("1.0.0 / now", old.wall / new.wall, TARGETS.get(part, "none"))
