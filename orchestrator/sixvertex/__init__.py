"""Exact partition functions of the six-vertex model: the public names of the package `orchestrator`.

An install puts this folder beside that package, so that `import sixvertex` works.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from orchestrator import *  # noqa: F403
    from orchestrator import __version__ as __version__
else:
    import orchestrator

    __all__, __dir__ = orchestrator.__all__, orchestrator.__dir__

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'sixvertex' has no attribute {name!r}")
        return getattr(orchestrator, name)
