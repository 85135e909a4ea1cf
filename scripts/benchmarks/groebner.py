"""The two recipes and the recurrence at (4, 128), two jobs against one, and the closed recipes at (128, 6)."""

from baselines import groebner_seconds
from measure import compile_kernels, compute, ratio, report

TUNED = ("--method", "groebner", "--channel", "open")

if __name__ == "__main__":
    compile_kernels()
    paper = groebner_seconds("open", 4, 128, "paper", samples=2)
    report("(4, 128), paper's recipe, extrapolated from 2 points a sector", f"{paper:,.0f} s CPU")
    report("(4, 128), tuned recipe, two jobs", tuned := compute(4, 128, *TUNED, "--jobs", 2))
    report("(4, 128), recurrence, whole", recurrence := compute(4, 128, "--method", "recurrence"))
    ratio("paper / tuned", paper / tuned.cpu, "60 or more")
    ratio("paper / recurrence", paper / recurrence.cpu, "1,000 or more")

    report("(4, 128), tuned recipe, one job", one := compute(4, 128, *TUNED, "--jobs", 1))
    ratio("one job / two", one.wall / tuned.wall, "1.8 or more")

    paper, tuned_cpu = (groebner_seconds("closed", 6, 128, recipe, samples=4) for recipe in ("paper", "tuned"))
    report("(128, 6), closed, extrapolated from 4 points", f"paper {paper:,.0f} s CPU, tuned {tuned_cpu:.0f} s CPU")
    ratio("paper / tuned", paper / tuned_cpu, "none")
