"""A step: the lengths that one route computes together at one width, with its cost and its execution."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from gmpy2 import mpz

from orchestrator.answers.partition_function import PartitionFunction
from orchestrator.arithmetic.rationals import Rational
from orchestrator.base.tasks import MEGABYTE, Cost, Task
from orchestrator.engine.job import STATE, Job
from orchestrator.engine.store import Payload, Store
from orchestrator.engine.workspace import Workspace
from orchestrator.methods.method import CurveStore, Method, Work
from orchestrator.methods.recurrence.costs import curve_bytes
from orchestrator.methods.table import method_for
from orchestrator.models.catalogue import model_of
from orchestrator.models.families.cylinder.model import PAPER
from orchestrator.models.interface.model import Model
from orchestrator.pipeline import checks, records
from orchestrator.pipeline.requests import Route
from orchestrator.version import __version__

_MEAN_TO_PEAK = 0.72
"""The ratio for the coefficients' lengths, which follow a binomial's."""
_STORING_SECONDS_PER_BYTE = 6e-8
"""With receiving, checking and printing."""
_COPIES_IN_MEMORY = 6

Recorder = Callable[[list[str]], dict[str, Any]]
"""Gives a result's checks and versions, from the checks that it has passed."""
Storable = tuple[dict[str, Any], Any]
"""A record's header and value."""


@dataclass(frozen=True)
class Step:
    route: Route
    width: int
    lengths: tuple[int, ...]
    """The lengths ascend."""
    model: Model = PAPER

    @property
    def method(self) -> Method:
        return method_for(self.route.method, self.work.channel)

    @property
    def work(self) -> Work:
        return Work(self.model.channel(self.route.channel), self.width, self.lengths, self.route.recipe)

    @property
    def sizes(self) -> list[tuple[int, int]]:
        return self.work.sizes

    @property
    def name(self) -> str:
        (M, N), route = self.sizes[-1], self.route
        others = "_" + hashlib.sha256(repr(self.lengths).encode()).hexdigest()[:8] if len(self.lengths) > 1 else ""
        return records.with_model(self.model, f"M{M}_N{N}_{route.method}_{route.channel}_{route.recipe}{others}")

    @property
    def label(self) -> str:
        shorter = len(self.lengths) - 1
        return self.model.title(*self.sizes[-1]) + (f" and {shorter} shorter" if shorter else "")

    @property
    def result_names(self) -> list[str]:
        return [records.polynomial_name(M, N, self.route, self.model) for M, N in self.sizes]

    @property
    def result_bytes(self) -> float:
        work = self.work
        return sum(work.degree(n) * (_MEAN_TO_PEAK * work.bound(n).bits / 8 + 4) + 500 for n in self.lengths)

    def curves(self, stored: Collection[str]) -> list[str]:
        """The names of the spectral curves that it uses."""
        return [sector.name for sector in self.method.curves(self.work, stored)]

    def coordinator_memory(self, stored: Collection[str]) -> float:
        curves = sum(map(curve_bytes, self.method.curves(self.work, stored)))
        return 200 * MEGABYTE + _COPIES_IN_MEMORY * (self.result_bytes + curves)

    def estimate(self, stored: Collection[str]) -> Cost:
        """The step's cost with its checks, given the names of the spectral curves at hand."""
        cost = self.method.estimate(self.work, stored)
        seconds = 0.02 + _STORING_SECONDS_PER_BYTE * self.result_bytes
        storing = Cost(seconds, disk=self.result_bytes, serial=seconds)
        return cost + checks.estimate(self.method, self.work, cost.seconds) + storing

    def is_stored(self, store: Store, prove: bool = False) -> bool:
        return not any(self._unstored(store, prove))

    def _unstored(self, store: Store, prove: bool) -> Iterator[str]:
        needs_proof = prove and self.method.needs_proof(self.work)
        return (name for name in self.result_names if not records.answers(store, name, needs_proof, quiet=True))

    def run(self, workspace: Workspace, seconds: float) -> None:
        """Compute, check and store, unless another command has done so in the meantime."""
        settings, store = workspace.settings, workspace.store
        with workspace.job(self.name, self.label, seconds, **self._about()) as job:
            if due := self.result_names if settings.keep_scripts else list(self._unstored(store, settings.prove)):
                curves = CurveStore(records.stored_curves(store), partial(records.obtain_curve, workspace, job))
                results = self._compute(job, curves, partial(self._record, curves, workspace.executor.singular_version))
                for name, (about, value) in zip(self.result_names, results, strict=True):
                    if name in due:
                        job.save(name, about, value)

    def _compute(self, job: Job, curves: CurveStore, record: Recorder) -> list[Storable]:
        """The checked result at each length."""
        method, work = self.method, self.work
        seconds = method.estimate(work, curves.stored).seconds
        expected, by_length = job.together(
            [partial(checks.expectations, job, method, work, seconds), partial(method.compute, job, work, curves)]
        )
        blanks = [PartitionFunction(*size, (), **vars(self.route), model=self.model) for size in self.sizes]
        memory = 100 * MEGABYTE + _COPIES_IN_MEMORY * self.result_bytes
        tasks = (
            Task(_checked, (Z, by_length[length], expected), 0, memory, checkpoint=False)
            for Z, length in zip(blanks, self.lengths, strict=True)
        )
        return [
            (replace(Z, **record([*method.checks(work), *passed])).record(), payload)
            for Z, (passed, payload) in zip(blanks, job.map(tasks), strict=True)
        ]

    def _record(self, curves: CurveStore, singular: Callable[[], str], passed: list[str]) -> dict[str, Any]:
        """Singular's version is None where it took no part."""
        took_part = self.method.from_bethe_equations(self.work) or any(w.startswith("Singular") for w in passed)
        versions = {"sixvertex": __version__, "singular": singular() if took_part else None}
        return {"checks": (*curves.checks, *passed), "versions": versions}

    def _about(self) -> dict[str, Any]:
        """The step's fields in its job's state. Release 1.0.0 would take any at the top for the paper's model."""
        about = {"sizes": self.sizes, **vars(self.route)}
        return {"step": about | {"parameters": self.model.parameters}} if self.model.parameters else about

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Step | None:
        """The step that a job's state describes, or None for a job that is no step."""
        about = state.get("step", state)
        if "method" not in about:
            return None
        route = Route(about["method"], about["channel"], about["recipe"])
        model = model_of(**about.get("parameters", {}))
        channel = model.channel(route.channel)
        widths, lengths = zip(*(channel.width_and_length(*size) for size in about["sizes"]), strict=True)
        return cls(route, widths[0], lengths, model)


def _checked(
    blank: PartitionFunction, z: Iterable[Rational], expected: Sequence[checks.Expectation]
) -> tuple[list[str], Payload]:
    """The checks that a polynomial passes with these coefficients, and those as the store holds them."""
    Z = replace(blank, z=_trimmed(list(z)))
    return checks.check_polynomial(Z, expected), Payload.of(records.packed(Z.z))


def _trimmed(z: Sequence[Rational]) -> tuple[Rational, ...]:
    """The coefficients without high zeros, but never none."""
    degree = max((power for power, coefficient in enumerate(z) if coefficient), default=0)
    return tuple(z[: degree + 1]) or (mpz(0),)


def begun_steps(store: Store) -> Iterator[tuple[Step, str | None]]:
    """The steps that have a folder of checkpoints, each with the error that ended it, if one did."""
    for name in store.names(f"jobs/*/{STATE}"):
        if (record := store.read(name, quiet=True)) and (step := Step.from_state(record.about)):
            yield step, record.about["error"]
