"""Exact partition functions of the six-vertex model on a cylinder or a torus.

Each public name is imported when it is first used, so that importing the package costs nothing.
"""

import logging
from importlib import import_module
from typing import TYPE_CHECKING, Any

from orchestrator import moved
from orchestrator.errors import (
    CheckError,
    InputError,
    SingularError,
    SixVertexError,
    StoreError,
    TaskError,
    TooLargeError,
)
from orchestrator.version import __version__

if TYPE_CHECKING:
    from orchestrator.algebra.ideals import ideal
    from orchestrator.algebra.quotient import QuotientRing
    from orchestrator.algebra.roots import roots
    from orchestrator.analysis.condensation.tracer import curves, special_points
    from orchestrator.analysis.formulas.derivation import formula
    from orchestrator.analysis.zeros.finder import zeros
    from orchestrator.answers.partition_function import PartitionFunction, PartitionPolynomial
    from orchestrator.answers.partition_value import EnclosedValue, PartitionValue
    from orchestrator.api import evaluate, partition_function, plan, plan_campaign, run_campaign, spectral_curve, status
    from orchestrator.formats.verification import verify, verify_text
    from orchestrator.formats.writers import export
    from orchestrator.paper.reproduction import plan_reproduction, reproduce
    from orchestrator.sums.result import SumOverSolutions
    from orchestrator.sums.summation import plan_sum, sum_over_solutions
    from orchestrator.text.numbers import GaussianRational

_HOMES = {
    "algebra.ideals": ("ideal",),
    "algebra.quotient": ("QuotientRing",),
    "algebra.roots": ("roots",),
    "analysis.condensation.tracer": ("curves", "special_points"),
    "analysis.formulas.derivation": ("formula",),
    "analysis.zeros.finder": ("zeros",),
    "answers.partition_function": ("PartitionFunction", "PartitionPolynomial"),
    "answers.partition_value": ("EnclosedValue", "PartitionValue"),
    "api": ("evaluate", "partition_function", "plan", "plan_campaign", "run_campaign", "spectral_curve", "status"),
    "formats.verification": ("verify", "verify_text"),
    "formats.writers": ("export",),
    "paper.reproduction": ("plan_reproduction", "reproduce"),
    "sums.summation": ("plan_sum", "sum_over_solutions"),
    "sums.result": ("SumOverSolutions",),
    "text.numbers": ("GaussianRational",),
}

__all__ = [
    "CheckError",
    "EnclosedValue",
    "GaussianRational",
    "InputError",
    "PartitionFunction",
    "PartitionPolynomial",
    "PartitionValue",
    "QuotientRing",
    "SingularError",
    "SixVertexError",
    "StoreError",
    "SumOverSolutions",
    "TaskError",
    "TooLargeError",
    "__version__",
    "curves",
    "evaluate",
    "export",
    "formula",
    "ideal",
    "partition_function",
    "plan",
    "plan_campaign",
    "plan_reproduction",
    "plan_sum",
    "reproduce",
    "roots",
    "run_campaign",
    "special_points",
    "spectral_curve",
    "status",
    "sum_over_solutions",
    "verify",
    "verify_text",
    "zeros",
]

logging.getLogger("sixvertex").addHandler(logging.NullHandler())

moved.register()


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
