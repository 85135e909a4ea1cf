"""Times `reproduce` from an empty store. Arguments: a store that does not exist yet, then those of `reproduce`."""

import sys
from pathlib import Path

from measure import compile_kernels, report, run

if __name__ == "__main__":
    store = Path(sys.argv[1])
    store.mkdir()
    compile_kernels()
    usage = run("reproduce", *sys.argv[2:], "--results", store, output=store / "output.txt")
    print(
        *(line for line in (store / "output.txt").read_text().splitlines() if not line.startswith("  matches")),
        sep="\n",
    )
    report(
        " ".join(sys.argv[2:]), f"{usage}; store of {sum(f.stat().st_size for f in store.rglob('*.sv')) / 1e6:.0f} MB"
    )
