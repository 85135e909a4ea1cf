"""Where pickles of earlier releases look for classes that have since moved."""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any

_MOVED = {
    "model": "answers.partition_function",
    "gaussian": "text.gaussian",
    "methods.recurrence.curve": "methods.recurrence.spectral_curve",
    "models.factored": "arithmetic.factored",
    **{f"models.{name}": f"answers.{name}" for name in ("partition_function", "partition_value")},
    **{f"models.{name}": f"models.interface.{name}" for name in ("locus", "minors")},
    **{f"models.{name}.model": f"models.families.{name}.model" for name in ("cylinder", "fields", "torus")},
    **{
        f"models.{name}": f"models.families.{name}"
        for name in ("cylinder.open", "cylinder.closed", "fields.open", "torus.rows")
    },
}


class _Forwarder(ModuleType):
    """Stands under a module's old name, and imports the new one when it is first asked for a class."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        return getattr(import_module(f"orchestrator.{_MOVED[self.__name__.partition('.')[2]]}"), name)


def register() -> None:
    sys.modules.update({f"orchestrator.{old}": _Forwarder(f"orchestrator.{old}") for old in _MOVED})
