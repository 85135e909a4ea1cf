"""Times parts of `reproduce`, one after the other in one store that starts empty.

Arguments: a folder that does not exist yet, and the parts, such as `tables ancillary figures torus`.
The store and each part's output stay in that folder.
"""

import sys
from pathlib import Path

from measure import compile_kernels, report, run

if __name__ == "__main__":
    (store := Path(sys.argv[1])).mkdir()
    compile_kernels()
    for part in sys.argv[2:]:
        usage = run("reproduce", part, "-q", "--results", store, output=(output := store / f"{part}.txt"))
        stored = sum(path.stat().st_size for path in store.rglob("*.sv"))
        report(part, f"{usage}; store of {stored / 1e6:.0f} MB; {output.read_text().splitlines()[-1]}")
