"""matplotlib, made to work under settings that were meant for another environment. Import it from here."""

import contextlib
import functools
import os
import sys
from collections.abc import Callable
from typing import ParamSpec, TypeVar

from orchestrator.errors import InputError, log

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def _import_under_any_backend() -> None:
    """matplotlib does not import if MPLBACKEND names a module that is missing, as Jupyter's does for `!` commands.

    Files need no backend. One that exists is still set, for the caller's own figures.
    """
    backend = None if "matplotlib" in sys.modules else os.environ.pop("MPLBACKEND", None)
    try:
        import matplotlib
    except UnicodeDecodeError:
        raise InputError("matplotlib cannot read its matplotlibrc file, which must be UTF-8") from None
    finally:
        if backend is not None:
            os.environ["MPLBACKEND"] = backend
    if backend:
        with contextlib.suppress(ValueError):
            matplotlib.rcParams["backend"] = backend


_import_under_any_backend()

import matplotlib  # noqa: E402
from matplotlib.axes import Axes  # noqa: E402
from matplotlib.figure import Figure  # noqa: E402

__all__ = ["Axes", "Figure", "falls_back_from_tex"]


def falls_back_from_tex(draw: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """If the user's settings ask for LaTeX and that fails, draw again with matplotlib's own lettering."""

    @functools.wraps(draw)
    def guarded(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        try:
            return draw(*arguments, **keywords)
        except Exception:  # each missing piece of TeX raises another kind
            if not matplotlib.rcParams["text.usetex"]:
                raise
        with matplotlib.rc_context({"text.usetex": False}):
            result = draw(*arguments, **keywords)
        log.warning("text.usetex is set but LaTeX failed, so the plot is drawn without it")
        return result

    return guarded
