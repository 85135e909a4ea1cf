"""The recurrence method against its baselines at (5, 1024), or with `largest`, (6, 2048) against its limit."""

import sys

import numpy as np
from baselines import flint_seconds, groebner_seconds
from measure import compile_kernels, compute, ratio, report, timed

from orchestrator.arithmetic.field import Field, empty_rows
from orchestrator.arithmetic.kernels import LANES, transform
from orchestrator.arithmetic.primes import kernel_primes
from orchestrator.methods.method import Work
from orchestrator.methods.recurrence.legs import least_work
from orchestrator.models.cylinder.model import PAPER


def butterfly_seconds(size: int = 512, repeats: int = 2000) -> float:
    """For one butterfly at one point, in transforms that stay in the cache."""
    field, out, rows = Field(kernel_primes(1)[0]), empty_rows(4, size), empty_rows(4 * size)
    rows[:] = 1
    arguments = (out, 0, rows, size * np.arange(1, 5), field.tables(size)[0], field.modulus)
    transform.evaluate_many(*arguments)
    cpu = timed(lambda: [transform.evaluate_many(*arguments) for _ in range(repeats)]).cpu
    return cpu / (repeats * 4 * LANES * size / 2 * np.log2(size))


def against_baselines() -> None:
    report("(5, 1024), two jobs", two := compute(5, 1024, "--method", "recurrence", "--jobs", 2))
    report("(5, 1024), one job", one := compute(5, 1024, "--method", "recurrence", "--jobs", 1))
    report("(5, 512), two jobs", half := compute(5, 512, "--method", "recurrence", "--jobs", 2))
    groebner, flint = groebner_seconds("open", 5, 1024, "tuned", samples=4), flint_seconds(5, 1024)
    report("extrapolated", f"tuned groebner {groebner:,.0f} s CPU, python-flint {flint:,.0f} s CPU")
    ratio("tuned groebner / recurrence", groebner / two.cpu, "2,000 or more")
    ratio("python-flint / recurrence", flint / two.cpu, "200 or more")
    ratio("one job / two", one.wall / two.wall, "1.8 or more")
    ratio("N = 1024 / N = 512", two.cpu / half.cpu, "5 or less")


def against_limit() -> None:
    work = Work(PAPER.channel("open"), 6, (2048,))
    per_prime = sum(least_work(sector, 4096, 4096 * sector.degree) for sector in work.sectors[1:])
    rate, count = butterfly_seconds(), per_prime * work.prime_count(2048)
    report("limit", f"{count:.3g} butterflies at {rate * 1e9:.3f} ns: {count * rate:.0f} s")
    report("(6, 2048), two jobs", whole := compute(6, 2048, "--method", "recurrence", "--jobs", 2))
    ratio("CPU / limit", whole.cpu / (count * rate), "3 or less, and under 6 GB")
    report("(6, 2048), one job", one := compute(6, 2048, "--method", "recurrence", "--jobs", 1))
    ratio("one job / two", one.wall / whole.wall, "1.8 or more")


if __name__ == "__main__":
    compile_kernels()
    against_limit() if sys.argv[1:] == ["largest"] else against_baselines()
