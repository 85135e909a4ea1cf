"""The recurrence method against its baselines at (5, 1024).

With `largest`, (6, 2048) against its limit. With `models`, the other cylinders against the isotropic one.
"""

import sys

import numpy as np
from baselines import flint_seconds, groebner_seconds
from measure import compile_kernels, compute, ratio, report, timed

from orchestrator.arithmetic.field import Field, empty_rows
from orchestrator.arithmetic.kernels import LANES, transform
from orchestrator.arithmetic.primes import kernel_primes
from orchestrator.methods.method import Work
from orchestrator.methods.recurrence.costs import least_work
from orchestrator.methods.recurrence.polynomial import batches_of
from orchestrator.models.families.cylinder.model import PAPER

MODELS = {
    (5, 1024): [
        (("--delta", "3/2"), "3 or less"),
        (("--delta", "1/2", "--winding", 2), "none; eigenvalues repeat"),
        (("--delta", 0, "--winding", 2), "none; eigenvalues repeat"),
        (("--delta", -1), "none; the Bethe equations degenerate"),
    ],
    (4, 1024): [(("--boundary", "2/3", "-1/7"), "20 or less"), (("--boundary", 1, -1), "none; resonant")],
}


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
    report("extrapolated", f"binary powers {groebner:,.0f} s CPU, python-flint {flint:,.0f} s CPU")
    ratio("binary powers / recurrence", groebner / two.cpu, "2,000 or more")
    ratio("python-flint / recurrence", flint / two.cpu, "200 or more")
    ratio("one job / two", one.wall / two.wall, "1.8 or more")
    ratio("N = 1024 / N = 512", two.cpu / half.cpu, "5 or less")


def against_limit() -> None:
    work = Work(PAPER.channel("open"), 6, (2048,))
    rate, count = butterfly_seconds(), 0.0
    for sector in work.sectors[1:]:
        for batch in batches_of(work, sector, has_curve=True):
            count += len(batch.primes) * least_work(sector, sector.power(2048), batch.unsettled.width)
    report("limit", f"{count:.3g} butterflies' worth at {rate * 1e9:.3f} ns: {count * rate:.0f} s")
    report("(6, 2048), two jobs", whole := compute(6, 2048, "--method", "recurrence", "--jobs", 2))
    ratio("CPU / limit", whole.cpu / (count * rate), "3 or less, and under 6 GB")
    report("(6, 2048), one job", one := compute(6, 2048, "--method", "recurrence", "--jobs", 1))
    ratio("one job / two", one.wall / whole.wall, "1.8 or more")


def against_isotropic() -> None:
    for size, cases in MODELS.items():
        report(f"{size}, isotropic", isotropic := compute(*size))
        for flags, target in cases:
            report(f"{size}, {' '.join(map(str, flags))}", usage := compute(*size, *flags))
            report("CPU over the isotropic model's", f"{usage.cpu / isotropic.cpu:.2f}")
            ratio("wall time over the isotropic model's", usage.wall / isotropic.wall, target)


if __name__ == "__main__":
    compile_kernels()
    {"": against_baselines, "largest": against_limit, "models": against_isotropic}["".join(sys.argv[1:])]()
