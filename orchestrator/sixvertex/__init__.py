"""Exact partition functions of the six-vertex model: the public names of the package `orchestrator`.

An install puts this folder beside that package, so that `import sixvertex` works.
"""

from typing import TYPE_CHECKING

from orchestrator import __all__ as __all__
from orchestrator import __dir__ as __dir__

if TYPE_CHECKING:
    from orchestrator import *  # noqa: F403
else:
    import orchestrator

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'sixvertex' has no attribute {name!r}")
        return getattr(orchestrator, name)
