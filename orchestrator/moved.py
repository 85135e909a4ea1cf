"""Where pickles of earlier releases look for classes that have since moved."""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any

_FORMER_NAMES = {
    "algebra.roots": "algebra.solutions",
    "analysis.condensation.curves": "analysis.condensation.result",
    "analysis.formulas.formula": "analysis.formulas.result",
    "analysis.zeros.zeros": "analysis.zeros.result",
    "answers": "model models.partition_function models.partition_value answers.partition_function "
    "answers.partition_polynomial answers.partition_value answers.enclosed_value",
    "arithmetic.factored": "models.factored",
    "methods.recurrence.spectral_curve": "methods.recurrence.curve",
    "models.families.cylinder.fields": "models.fields.model models.fields.open "
    "models.families.fields.model models.families.fields.open",
    "models.families.cylinder.model": "models.cylinder.model models.cylinder.closed models.cylinder.open "
    "models.families.cylinder.closed models.families.cylinder.open",
    "models.families.ring.model": "models.families.ring.brickwork",
    "models.families.torus.model": "models.torus.model models.torus.rows models.families.torus.rows "
    "models.families.twisted.model models.families.twisted.rows",
    "models.interface.locus": "models.locus",
    "models.interface.model": "models.interface.free",
    "models.interface.sector": "models.minors models.interface.minors",
    "paper.published": "paper.comparison",
    "paper.reproduction": "paper.report",
    "pipeline.campaigns": "farm.status",
    "pipeline.free": "farm.free.steps",
    "pipeline.planning": "farm.planning farm.requests",
    "pipeline.steps": "farm.steps",
    "pipeline.points": "farm.values",
    "sums.summation": "sums.api sums.result",
    "arithmetic.numbers": "gaussian text.gaussian",
}
"""Each module, with those in which its classes used to be."""
_MOVED = {old: new for new, names in _FORMER_NAMES.items() for old in names.split()}
_RENAMED = {"TwistedTorus": "Torus", "TwistedSector": "RowSector"}


class _Forwarder(ModuleType):
    """Stands under a module's old name, and imports the new one when it is first asked for a class."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        module = import_module(f"orchestrator.{_MOVED[self.__name__.partition('.')[2]]}")
        return getattr(module, _RENAMED.get(name, name))


def register() -> None:
    sys.modules.update({f"orchestrator.{old}": _Forwarder(f"orchestrator.{old}") for old in _MOVED})
