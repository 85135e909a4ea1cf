"""z(x) modulo a prime at one point, from the Bethe equations: Singular's side of every check."""

from orchestrator.arithmetic.primes import random_point
from orchestrator.arithmetic.rationals import residue
from orchestrator.base.tasks import Cost, Runner
from orchestrator.methods.groebner.scripts import PRIME_BITS, scripts_of
from orchestrator.methods.method import Work


def estimate(work: Work) -> Cost:
    return sum((scripts.point_cost(work.lengths) for scripts in scripts_of(work)), Cost())


def works_at(work: Work, x: int, p: int) -> bool:
    """Whether every sector's equations hold at x modulo p. On the XXZ torus, half of all primes lack q."""
    return bool(work.channel.model.bad_primes % p) and all(scripts.works_at([x], p) for scripts in scripts_of(work))


def random_regular_point(work: Work) -> tuple[int, int]:
    """A random x and p with which `bethe_residues` works. The equations must not be degenerate."""
    while not works_at(work, *(point := random_point(PRIME_BITS))):
        pass
    return point


def bethe_residues(runner: Runner, work: Work, x: int, p: int) -> list[int]:
    """z(x) modulo p < 2^29, for each length. `works_at` must hold."""
    wanted, point = scripts_of(work), [(x, work.lengths)]
    outputs = runner.map(scripts.task(point, p, mirrored=False) for scripts in wanted)
    values = {s.sector: s.read(rows, point, p, mirrored=False) for s, rows in zip(wanted, outputs, strict=True)}

    def total(length: int) -> int:
        terms = []
        for sector in work.sectors:
            reduced = 1 if sector.is_trivial else int(values[sector][x, length])
            divisor = (sector.divisor ** sector.power(length)).residue(x, p)
            terms.append(residue(sector.multiplicity, p) * divisor * reduced)
        return sum(terms) % p

    return [total(length) for length in work.lengths]
