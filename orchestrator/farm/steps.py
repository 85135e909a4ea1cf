"""A step: the lengths that one route computes together at one width, with its cost and its execution."""

from __future__ import annotations

import hashlib
from collections.abc import Collection, Iterator
from dataclasses import dataclass

from gmpy2 import mpz

from orchestrator.base.tasks import MEGABYTE, Cost
from orchestrator.engine.job import STATE, Job
from orchestrator.engine.store import Store
from orchestrator.engine.workspace import Workspace
from orchestrator.farm import checks, records
from orchestrator.farm.requests import Route
from orchestrator.methods.groebner import method as groebner
from orchestrator.methods.lattice import method as lattice
from orchestrator.methods.recurrence import building
from orchestrator.methods.recurrence import method as recurrence
from orchestrator.models.cylinder import PartitionFunction, coefficient_bits, size_of
from orchestrator.version import __version__


@dataclass(frozen=True)
class Step:
    route: Route
    width: int
    lengths: tuple[int, ...]
    """Ascending."""

    @property
    def sizes(self) -> list[tuple[int, int]]:
        return [size_of(self.route.channel, self.width, length) for length in self.lengths]

    @property
    def name(self) -> str:
        (M, N), route = self.sizes[-1], self.route
        others = "_" + hashlib.sha256(repr(self.lengths).encode()).hexdigest()[:8] if len(self.lengths) > 1 else ""
        return f"M{M}_N{N}_{route.method}_{route.channel}_{route.recipe}{others}"

    @property
    def label(self) -> str:
        (M, N), shorter = self.sizes[-1], len(self.lengths) - 1
        return f"Z(u, {M}, {N})" + (f" and {shorter} shorter" if shorter else "")

    @property
    def result_bytes(self) -> float:
        """The coefficients' lengths follow a binomial's, whose mean is 0.72 of its peak."""
        return sum(2 * M * N * (0.72 * coefficient_bits(M, N) / 8 + 4) + 500 for M, N in self.sizes)

    def curves(self, stored: Collection[str]) -> list[str]:
        """The names of the spectral curves that it uses."""
        if self.route.method != "recurrence":
            return []
        return [s.name for s in recurrence.curves_used(self.route.channel, self.width, self.lengths[-1], stored)]

    def coordinator_memory(self, curves: Collection[str]) -> float:
        used = self.curves(curves)
        shapes = [shape for shape in recurrence.shapes(self.route.channel, self.width) if shape.name in used]
        return 200 * MEGABYTE + 6 * self.result_bytes + sum(6 * building.size(shape) for shape in shapes)

    def estimate(self, curves: Collection[str]) -> Cost:
        """With its checks, given the names of the spectral curves at hand."""
        cost = self._method_cost(curves)
        storing = Cost(0.02 + 3e-8 * self.result_bytes, disk=self.result_bytes)
        return cost + checks.estimate(self.route, self.sizes, cost.seconds) + storing

    def run(self, workspace: Workspace, seconds: float) -> None:
        """Compute, check and store."""
        route, store = self.route, workspace.store
        singular = workspace.executor.singular_version()
        about = {"sizes": self.sizes, "method": route.method, "channel": route.channel, "recipe": route.recipe}
        with workspace.job(self.name, self.label, seconds, **about) as job:
            names = (records.polynomial_name(*size, route) for size in self.sizes)
            if not workspace.settings.keep_scripts and all(store.read(name, quiet=True) for name in names):
                return
            curves = records.stored_curves(store)
            by_length = self._compute(workspace, job, curves)
            results = {size: by_length[length] for size, length in zip(self.sizes, self.lengths, strict=True)}
            for size, passed in checks.check(job, route, results, self._method_cost(curves).seconds).items():
                took_part = route.from_bethe_equations or any(words.startswith("Singular") for words in passed)
                versions = {"sixvertex": __version__, "singular": singular if took_part else None}
                Z = PartitionFunction(
                    *size, tuple(results[size]), route.method, route.channel, route.recipe, tuple(passed), versions
                )
                records.save_polynomial(job, Z)

    def _method_cost(self, curves: Collection[str]) -> Cost:
        where = (self.route.channel, self.width, self.lengths)
        if self.route.method == "groebner":
            return groebner.estimate(*where, self.route.recipe)
        return lattice.estimate(*where) if self.route.method == "lattice" else recurrence.estimate(*where, curves)

    def _compute(self, workspace: Workspace, job: Job, curves: Collection[str]) -> dict[int, list[mpz]]:
        where = (self.route.channel, self.width, self.lengths)
        if self.route.method == "groebner":
            return groebner.compute(job, *where, self.route.recipe)
        if self.route.method == "lattice":
            return lattice.compute(job, *where)
        return recurrence.compute(job, *where, curves, lambda shape: records.obtain_curve(workspace, job, shape))


def begun_steps(store: Store) -> Iterator[tuple[Step, str | None]]:
    """The steps that have a folder of checkpoints, each with the error that ended it, if one did."""
    for name in store.names(f"jobs/*/{STATE}"):
        if (record := store.read(name, quiet=True)) and "method" in (about := record.about):
            route = Route(about["method"], about["channel"], about["recipe"])
            widths, lengths = zip(*(size_of(route.channel, *size) for size in about["sizes"]), strict=True)
            yield Step(route, widths[0], lengths), about["error"]
