"""z at one point, from the Bethe equations."""

from collections.abc import Iterator

from gmpy2 import mpq

from orchestrator.arithmetic import exact_point
from orchestrator.arithmetic.exact_point import Case
from orchestrator.arithmetic.primes import as_few_as_cover, random_point
from orchestrator.arithmetic.rationals import Gaussian, residue
from orchestrator.base.tasks import Cost, Runner, Script
from orchestrator.methods.groebner import costs
from orchestrator.methods.groebner.scripts import Scripts, scripts_of
from orchestrator.methods.method import Work
from orchestrator.models.interface.equations import PRIME_BITS, require_dimension
from orchestrator.singular.process import gaussian_rational, script_task, tagged

# --- At an exact point: the paper's own job for one (M, N, u).
# Each sector takes one Gröbner basis over Q, or over Q(i) at a complex point. Where that is slower, or
# where the equations need q, it takes one for each of many primes.


def pole(work: Work, x: Gaussian) -> str | None:
    """Why the scripts fail at x, if so."""
    if not x.imag and not all(scripts.equations.hold_at(x.real, 0) for scripts in scripts_of(work)):
        return "its formulas divide by zero at this point"
    return None


def estimate(work: Work, x: Gaussian) -> Cost:
    return sum((_cheapest(scripts, work.longest, x)[0] for scripts in scripts_of(work)), Cost())


def value(runner: Runner, work: Work, x: Gaussian) -> Gaussian:
    length, wanted = work.longest, scripts_of(work)
    exactly = [scripts for scripts in wanted if not _cheapest(scripts, length, x)[1]]
    found = dict(zip(exactly, _exact_values(runner, exactly, length, x), strict=True))
    found |= {scripts: _lifted_value(runner, scripts, length, x) for scripts in wanted if scripts not in found}
    total = Gaussian(mpq(0), mpq(0))
    for sector in work.sectors:
        scripts = Scripts(sector, work.recipe)
        term = exact_point.value_of(x, scripts.cofactor(length)).scaled(sector.multiplicity)
        total += term if sector.is_trivial else term * found[scripts]
    return total


def _cheapest(scripts: Scripts, length: int, x: Gaussian) -> tuple[Cost, bool]:
    """A sector's cost, and whether that is modulo primes."""
    ways = []
    if scripts.works_over_rationals:
        ways.append((_exact_cost(scripts, length, x), False))
    if scripts.works_modulo_primes:
        each = scripts.point_cost((length,))
        cases = exact_point.images(x) * (_bits(scripts, length, x) // PRIME_BITS + 1)
        ways.append((Cost(cases * each.seconds, each.memory), True))
    return min(ways, key=lambda way: way[0].seconds)


def _exact_cost(scripts: Scripts, length: int, x: Gaussian) -> Cost:
    of_like_height = 2 ** exact_point.height_bits(x)
    seconds = scripts.shared_seconds(False) + scripts.seconds(of_like_height, (length,), False, mirrored=False)
    factor = costs.GAUSSIAN_FACTOR if x.imag else 1
    return Cost(factor * seconds, exact_point.images(x) * scripts.memory(of_like_height, length, False))


def _exact_values(runner: Runner, wanted: list[Scripts], length: int, x: Gaussian) -> Iterator[Gaussian]:
    tasks = []
    for scripts in wanted:
        name, cost = f"{scripts.sector.name}_{scripts.recipe}_length{length}_value", _exact_cost(scripts, length, x)
        text = scripts.text([(x.real, (length,))], 0, mirrored=False, imag=x.imag)
        tasks.append(script_task(Script(name, text), cost.seconds, cost.memory))
    for scripts, rows in zip(wanted, runner.map(tasks), strict=True):
        try:
            ((_, dimension),), ((_, _, word),) = tagged(rows, "dimension"), tagged(rows, "value")
            require_dimension(int(dimension), scripts.sector.dimension, scripts.sector.name)
        except ValueError:
            raise scripts.garbled from None
        yield Gaussian(*gaussian_rational(word))


def _lifted_value(runner: Runner, scripts: Scripts, length: int, x: Gaussian) -> Gaussian:
    def is_usable(p: int) -> bool:
        has_x = exact_point.denominator(x) % p and (p % 4 == 1 or not x.imag)
        return bool(has_x) and all(scripts.equations.hold_at(image, p) for _, image in exact_point.cases(x, [p]))

    def residues(cases: list[Case]) -> list[int]:
        outputs = runner.map(scripts.task([(image, (length,))], p, mirrored=False) for p, image in cases)
        return [
            int(scripts.read(rows, [(image, (length,))], p, mirrored=False)[image, length])
            for (p, image), rows in zip(cases, outputs, strict=True)
        ]

    primes = as_few_as_cover(filter(is_usable, scripts.primes()), _bits(scripts, length, x))
    return exact_point.lift(x, scripts.sector.bound(length), scripts.degree(length), primes, residues)


def _bits(scripts: Scripts, length: int, x: Gaussian) -> int:
    return exact_point.bits(x, scripts.sector.bound(length), scripts.degree(length))


# --- Modulo a prime: the Bethe side of every check.


def residue_cost(work: Work) -> Cost:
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
