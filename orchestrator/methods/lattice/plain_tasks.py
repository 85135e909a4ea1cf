"""Spreads `direct.lattice_residues` over tasks: small sectors go together, and large ones by momentum."""

from collections.abc import Sequence
from functools import partial
from math import ceil

from orchestrator.arithmetic.rationals import residue
from orchestrator.base.tasks import Cost, Runner, Task, task_groups, task_seconds
from orchestrator.methods.lattice import costs, direct
from orchestrator.methods.method import Work
from orchestrator.models.interface.sector import Sector

_ENTRIES_PER_TASK = 700_000
"""The states times the orbits that one task sends through the gates."""


def lattice_residues(runner: Runner, work: Work, x: int, p: int) -> list[int]:
    """The prime must suit the channel's `splitting`."""
    cost_of = {sector: costs.plain_sector_cost(work, sector) for sector in work.channel.lattice_terms(work.width)}
    target, order = task_seconds(sum(cost.seconds for cost in cost_of.values())), work.channel.splitting(work.width)[0]
    dearest_first = sorted(cost_of, key=lambda sector: -cost_of[sector].seconds)
    large = [s for s in dearest_first if order > 1 and not s.has_ends and cost_of[s].seconds > 2 * target]

    def whole(sectors: list[Sector]) -> Task:
        cost = sum((cost_of[sector] for sector in sectors), Cost())
        return Task(direct.partial_residues, (work, sectors, x, p), cost.seconds, cost.memory)

    groups = task_groups((s for s in dearest_first if s not in large), lambda sector: cost_of[sector].seconds, target)
    branches = [partial(_by_momentum, runner, work, sector, x, p) for sector in large]
    found = runner.together([*branches, lambda: list(runner.map(map(whole, groups)))])
    return [sum(part[i] for parts in found for part in parts) % p for i in range(len(work.lengths))]


def _by_momentum(runner: Runner, work: Work, sector: Sector, x: int, p: int) -> list[list[int]]:
    """What each block adds. The blocks are built by rows, and wait in the job's folder."""
    order, states = work.channel.splitting(work.width)[0], sector.lattice.states
    count = min(ceil(states / order), ceil(states**2 / order / _ENTRIES_PER_TASK))
    seconds, block = costs.plain_matrix_cost(sector).seconds / order / count, costs.plain_block_cost(work, sector)
    pieces = runner.map(Task(_rows, (sector, x, p, part, count), seconds, keep=True) for part in range(count))
    traces = runner.map(
        Task(direct.power_traces, (rows, work.lengths, p), block.seconds, block.memory)
        for rows in zip(*pieces, strict=True)
    )
    weight = residue(work.channel.lattice_terms(work.width)[sector], p)
    return [[weight * trace for trace in by_length] for by_length in traces]


def _rows(sector: Sector, x: int, p: int, part: int, count: int) -> Sequence[direct.Residues]:
    circuit = sector.lattice.circuit()
    orbits = circuit.orbits.shape[1]
    return direct.momentum_blocks(circuit, x, p, slice(orbits * part // count, orbits * (part + 1) // count))
