"""All compiled code: arithmetic on eight points at once, modulo a 49-bit prime or, for the zeros, in doubles.

numba notices a change only in the file that defines a function, not in those of its callees.
So the cache folder is named after the contents of this whole package, and no kernel lives outside it.
"""

import hashlib
import os
from functools import cache
from pathlib import Path

LANES = 8
DIRECT_TERMS = 33
"""A halving step finds up to this many terms more quickly one by one than by transforms."""
COMPILE_SECONDS = 25.0


@cache
def cache_folder() -> Path:
    """Where compiled kernels are kept: outside the install, which may be read-only."""
    digest = hashlib.sha256()
    for source in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(source.read_bytes())
    base = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME") or "~/.cache"
    return Path(os.path.expanduser(base), "sixvertex", digest.hexdigest()[:16])  # noqa: PTH111 (never raises)
