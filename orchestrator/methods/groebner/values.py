"""z at one exact point, by the `groebner` method."""

from orchestrator.arithmetic.gaussian import Gaussian
from orchestrator.base.tasks import Cost, Runner
from orchestrator.methods.method import Work
from orchestrator.models.point import ExactPoint


def pole(work: Work, x: ExactPoint) -> str | None:
    return "its formulas divide by zero at this point"


def estimate(work: Work, x: ExactPoint) -> Cost:
    raise NotImplementedError


def value(runner: Runner, work: Work, x: ExactPoint) -> Gaussian:
    raise NotImplementedError
