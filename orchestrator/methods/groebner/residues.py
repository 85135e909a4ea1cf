"""z(x) modulo a prime at one point, from the Bethe equations: Singular's side of every check."""

from collections.abc import Sequence

from orchestrator.base.tasks import Cost, Runner
from orchestrator.methods.groebner.sectors import sectors
from orchestrator.models.cylinder import multiplicity


def estimate(channel: str, width: int, lengths: Sequence[int]) -> Cost:
    costs = (
        Cost(sector.seconds(0, lengths, modular=True, mirrored=False), sector.memory(0, 0, modular=True))
        for sector in sectors(channel, width)
    )
    return sum(costs, Cost())


def bethe_residues(runner: Runner, channel: str, width: int, lengths: Sequence[int], x: int, p: int) -> list[int]:
    """z(x) modulo p < 2^29, for each of the ascending lengths."""
    parts, point = sectors(channel, width), [(x, tuple(lengths))]
    outputs = runner.map(sector.task(point, p, mirrored=False) for sector in parts)
    values = {s.K: s.read(rows, point, mirrored=False) for s, rows in zip(parts, outputs, strict=True)}
    if channel == "closed":
        return [int(values[width][x, M]) % p for M in lengths]
    return [
        sum(
            multiplicity(width, K) * pow(1 + x, 2 * N * (width - K), p) * (int(values[K][x, N]) if K else 1)
            for K in range(width + 1)
        )
        % p
        for N in lengths
    ]
