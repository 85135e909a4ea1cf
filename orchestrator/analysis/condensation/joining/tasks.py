"""What the workers do for a survey. Each function is one task, and returns plain values."""

from collections.abc import Sequence
from dataclasses import astuple
from functools import lru_cache
from typing import Any

import numpy as np

from orchestrator.analysis.condensation import special_points
from orchestrator.analysis.condensation.joining import unit_circle
from orchestrator.analysis.condensation.result import SpecialPoints
from orchestrator.analysis.condensation.spectrum import clusters
from orchestrator.analysis.condensation.spectrum.samples import Spectrum
from orchestrator.analysis.condensation.tiles import Tile, is_at_hub
from orchestrator.analysis.condensation.tracing.following import LINE_MARGIN, OVERSHOOT, Walker
from orchestrator.analysis.condensation.tracing.polylines import Path, Tip
from orchestrator.analysis.condensation.tracing.tile_search import Tracer, dominant
from orchestrator.models.interface.locus import Locus
from orchestrator.models.interface.operators import Operator


def search(locus: Locus, tile: Tile) -> list[Any]:
    tracer = Tracer(_walker(locus, tile), tile)
    tracer.search()
    return [path.packed() for path in tracer.paths]


def enter(locus: Locus, tile: Tile, known: Sequence[Path], tips: Sequence[Tip]) -> list[Any]:
    tracer = Tracer(_walker(locus, tile), tile, known)
    for tip in tips:
        tracer.enter_at(tip.mirrored() if np.sin(tip.zeta.imag) < 0 else tip)
    return [path.packed() for path in tracer.paths]


def _walker(locus: Locus, tile: Tile) -> Walker:
    return Walker(Spectrum(_operators_on(locus, tile), locus.plane.line), locus.plane, tile)


@lru_cache(maxsize=4)
def _operators(locus: Locus) -> list[Operator]:
    return locus.operators()


@lru_cache(maxsize=2)
def _operators_on(locus: Locus, tile: Tile) -> list[Operator]:
    if not is_at_hub(locus.plane, tile):
        return _operators(locus)
    centre = np.exp(tile.centre)
    radius = np.abs(np.exp(tile.corners) - centre).max() + OVERSHOOT
    return [block for whole in _operators(locus) for block in clusters.split(whole, centre, radius)]


def beside(locus: Locus, zeta: complex, ahead: complex) -> list[Any]:
    """What dominates on the left and on the right of a point, looking ahead. Nothing, if there is one eigenvalue."""
    spectrum = Spectrum(_operators(locus), locus.plane.line)
    left = 1j * (ahead - zeta) / abs(ahead - zeta) * (LINE_MARGIN / 10 if locus.plane.line else LINE_MARGIN)
    samples = [spectrum.at(zeta + left), spectrum.at(zeta - left)]
    return [astuple(dominant(spectrum, sample, 0)) for sample in samples if len(sample.logs) > 1]


def switches(locus: Locus) -> list[float]:
    return unit_circle.switches(Spectrum(_operators(locus))) if locus.plane.line and not locus.plane.unitary else []


def points(locus: Locus) -> dict[str, Any]:
    found = special_points.special_points(Walker(Spectrum(_operators(locus)), locus.plane), locus.special_points)
    return SpecialPoints(locus.channel.name, locus.width, found).as_json()
