"""Exact partition functions of the six-vertex model on a cylinder, a torus or a ring.

The public names are the imports below of the form `name as name`, which is how a type checker knows them for public.
At run time each is carried out when its name is first used, so that importing the package costs nothing.
"""

import ast
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from orchestrator import moved

if TYPE_CHECKING:
    from orchestrator.algebra.ideals import QuotientRing as QuotientRing
    from orchestrator.algebra.ideals import ideal as ideal
    from orchestrator.algebra.roots import roots as roots
    from orchestrator.analysis.condensation.tracer import curves as curves
    from orchestrator.analysis.condensation.tracer import special_points as special_points
    from orchestrator.analysis.formulas.formula import formula as formula
    from orchestrator.analysis.zeros.zeros import zeros as zeros
    from orchestrator.answers import EnclosedValue as EnclosedValue
    from orchestrator.answers import PartitionFunction as PartitionFunction
    from orchestrator.answers import PartitionPolynomial as PartitionPolynomial
    from orchestrator.answers import PartitionValue as PartitionValue
    from orchestrator.api import evaluate as evaluate
    from orchestrator.api import partition_function as partition_function
    from orchestrator.api import plan as plan
    from orchestrator.api import plan_campaign as plan_campaign
    from orchestrator.api import run_campaign as run_campaign
    from orchestrator.api import spectral_curve as spectral_curve
    from orchestrator.api import status as status
    from orchestrator.arithmetic.numbers import GaussianRational as GaussianRational
    from orchestrator.errors import CheckError as CheckError
    from orchestrator.errors import InputError as InputError
    from orchestrator.errors import SingularError as SingularError
    from orchestrator.errors import SixVertexError as SixVertexError
    from orchestrator.errors import StoreError as StoreError
    from orchestrator.errors import TaskError as TaskError
    from orchestrator.errors import TooLargeError as TooLargeError
    from orchestrator.formats.verification import verify as verify
    from orchestrator.formats.verification import verify_text as verify_text
    from orchestrator.formats.writers import export as export
    from orchestrator.paper.reproduction import plan_reproduction as plan_reproduction
    from orchestrator.paper.reproduction import reproduce as reproduce
    from orchestrator.sums.summation import SumOverSolutions as SumOverSolutions
    from orchestrator.sums.summation import plan_sum as plan_sum
    from orchestrator.sums.summation import sum_over_solutions as sum_over_solutions
    from orchestrator.version import __version__ as __version__
else:
    _imports = (node for node in ast.walk(ast.parse(Path(__file__).read_bytes())) if isinstance(node, ast.ImportFrom))
    _HOMES = {alias.name: node.module for node in _imports for alias in node.names if alias.asname}
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(_HOMES[name]), name)

    def __dir__() -> list[str]:
        return __all__


moved.register()
