"""z(x) modulo a prime at one point, from the Bethe equations: Singular's side of every check."""

from orchestrator.arithmetic.rationals import residue
from orchestrator.base.tasks import Cost, Runner
from orchestrator.methods.groebner.scripts import scripts_of
from orchestrator.methods.method import Work


def estimate(work: Work) -> Cost:
    costs = (
        Cost(scripts.seconds(0, work.lengths, modular=True, mirrored=False), scripts.memory(0, 0, modular=True))
        for scripts in scripts_of(work)
    )
    return sum(costs, Cost())


def bethe_residues(runner: Runner, work: Work, x: int, p: int) -> list[int]:
    """z(x) modulo p < 2^29, for each length."""
    wanted, point = scripts_of(work), [(x, work.lengths)]
    outputs = runner.map(scripts.task(point, p, mirrored=False) for scripts in wanted)
    values = {s.sector: s.read(rows, point, mirrored=False) for s, rows in zip(wanted, outputs, strict=True)}

    def total(length: int) -> int:
        terms = []
        for sector in work.sectors:
            reduced = 1 if sector.is_trivial else int(values[sector][x, length])
            divisor = (sector.divisor ** sector.power(length)).residue(x, p)
            terms.append(residue(sector.multiplicity, p) * divisor * reduced)
        return sum(terms) % p

    return [total(length) for length in work.lengths]
