"""Fits the methods' constants to the CPU time of sample commands, in the unit of the speed probe.

The fit is by least squares on the logarithms. A weak pull towards the present values holds those
constants that the samples say little about.
"""

import dataclasses
import sys
from collections.abc import Callable, Iterator
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np
from measure import compile_kernels, compute, empty_store, report
from scipy.optimize import least_squares

import orchestrator
from orchestrator.engine.settings import pace

TORUS, OPEN, CLOSED = {"geometry": "torus", "channel": "torus"}, {"channel": "open"}, {"channel": "closed"}
FIELDS = {"boundary": ("2/3", "-1/7")}
SAMPLES: dict[str, list[tuple[int, int, dict[str, Any]]]] = {
    "groebner": [(5, 6, OPEN), (6, 2, OPEN), (6, 9, CLOSED), (4, 10, CLOSED), (5, 4, {"delta": "3/2"} | OPEN),
                 (5, 2, FIELDS), (10, 24, TORUS), (10, 8, TORUS | {"delta": "3/2"})],  # too short for spectral curves
    "lattice": [(11, 11, CLOSED), (200, 6, CLOSED), (4, 96, OPEN), (3, 96, FIELDS), (10, 10, TORUS)],
    "recurrence": [(5, 1024, OPEN), (6, 128, OPEN), (3, 3001, OPEN), (1024, 7, CLOSED), (128, 9, CLOSED),
                   (4, 1024, {"delta": "3/2"} | OPEN), (5, 256, {"delta": 0, "winding": 2}), (4, 512, FIELDS),
                   (256, 8, {"delta": "1/3"} | CLOSED)],
    "momenta": [(14, 100, TORUS), (10, 768, TORUS), (6, 2048, TORUS), (12, 128, TORUS | {"delta": "3/2"}),
                (12, 100, TORUS | {"delta": "1/2"})],
}  # fmt: skip
"""By the package that holds the costs."""
COSTS = {"momenta": "recurrence.method"}
"""Where that is not the package's costs.py."""
PULL = 0.2


@dataclasses.dataclass(frozen=True)
class Constant:
    name: str
    present: float
    set: Callable[[float], None]


def constants(package: str) -> Iterator[Constant]:
    """The module's public times, and those in its table of rates."""
    module = import_module("orchestrator.methods." + COSTS.get(package, f"{package}.costs"))
    for name, value in vars(module).items():
        if name.endswith("_SECONDS") and not name.startswith("_"):
            yield Constant(name, value, partial(setattr, module, name))
    for key, rates in getattr(module, "RATES", {}).items():
        for name, value in vars(rates).items():
            if name.endswith("_seconds"):
                yield Constant(f"RATES[{key}].{name}", value, partial(object.__setattr__, rates, name))


def flags(keywords: dict[str, Any]) -> list[object]:
    words = ([f"--{name}", *(value if isinstance(value, tuple) else [value])] for name, value in keywords.items())
    return [word for own in words for word in own]


def fit(package: str) -> None:
    method = "recurrence" if package == "momenta" else package
    samples = [(M, N, keywords | {"method": method}) for M, N, keywords in SAMPLES[package]]
    starting = compute(2, 3, "--method", method).cpu
    measured = np.array([compute(M, N, *flags(keywords)).cpu - starting for M, N, keywords in samples]) / pace()
    unknowns = list(constants(package))

    def estimated(changes: np.ndarray) -> np.ndarray:
        for constant, change in zip(unknowns, changes, strict=True):
            constant.set(constant.present * np.exp(change))
        with empty_store() as store:
            plans = [orchestrator.plan(M, N, **keywords, results=store) for M, N, keywords in samples]
        return np.array([plan.nominal_cpu_seconds for plan in plans])

    def misses(changes: np.ndarray) -> np.ndarray:
        return np.append(np.log(estimated(changes) / measured), PULL * changes)

    best = least_squares(misses, np.zeros(len(unknowns)), max_nfev=20).x
    after, before = estimated(best) / measured, estimated(0 * best) / measured
    for sample, seconds, old, new in zip(samples, measured, before, after, strict=True):
        report(str(sample), f"{seconds:.1f} nominal s; estimate / measured {old:.2f} now, {new:.2f} fitted")
    for constant, change in zip(unknowns, best, strict=True):
        report(f"{package}: {constant.name}", f"{constant.present:.2g} -> {constant.present * np.exp(change):.2g}")


if __name__ == "__main__":
    compile_kernels()
    for package in sys.argv[1:] or SAMPLES:
        fit(package)
