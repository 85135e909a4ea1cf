"""`sum` beside msolve, the groebner method and plain Singular, and on the formulas that papers print.

The arguments are parts, which may have sizes: `msolve=katsura8,cyclic7`, `without=katsura9` or `chain=14`.
"""

import json
import os
import sys
from functools import partial
from pathlib import Path
from unittest.mock import patch

from baselines import groebner_seconds
from measure import Usage, compile_kernels, compute, empty_store, ratio, report, run, timed

from orchestrator.cli.commands.sum import FOLDER
from orchestrator.singular import msolve
from orchestrator.singular.process import run_script


def sector_file(folder: Path, M: int, K: int, N: int) -> Path:
    """The example `paper_sector` at another size."""
    L, top, text = 2 * M + 1, 2 * M + 2 - K, (FOLDER / "paper_sector.toml").read_text()
    changes = {"P = 6, Q = 4": f"P = {top}, Q = {K}", "P4 =": f"P{K} =", "8*v": f"{4 * (top - K)}*v", "^9": f"^{L}"}
    for old, new in (changes | {"(8 *": f"({4 * (top - K)} *", "N = 128": f"N = {N}"}).items():
        text = text.replace(old, new)
    (folder / "sector.toml").write_text(text)
    return folder / "sector.toml"


def ours(M: int, K: int, N: int) -> Usage:
    with empty_store() as store:
        return run("sum", sector_file(store, M, K, N), "-q", "--results", store)


def over_the_field(M: int, K: int, N: int) -> Usage:
    """One basis over Q(x), the normal form of F, binary powers of that, and the trace of its companion matrix."""
    L, top = 2 * M + 1, 2 * M + 2 - K
    P = " + ".join([f"y^{top}", *(f"p({k})*y^{k}" for k in range(top))])
    Q = " + ".join([f"y^{K}", *(f"q({k})*y^{k}" for k in range(K))])
    weights = ", ".join(map(str, [1, *range(top, 0, -1), *range(K, 0, -1)]))
    script = f"""
        ring r = (0, x), (v, p(0..{top - 1}), q(0..{K - 1})), wp({weights});
        option(redSB);
        proc P(poly y) {{ return({P}); }}
        proc Q(poly y) {{ return({Q}); }}
        proc main()
        {{
          poly W = P((v+1)^2)*Q((v-1)^2) - P((v-1)^2)*Q((v+1)^2) - {4 * (top - K)}*v*(v^2 - x^2)^{L};
          ideal G = std(ideal(coeffs(W, v)) + v + p({K}));
          poly F = P((x+3)^2)*Q((x-1)^2) - P((x-1)^2)*Q((x+3)^2);
          F = reduce(F / ({4 * (top - K)} * number(4)^{L} * (x+1) * (x+2)), G);
          for (int n = 1; n < {N}; n = 2*n) {{ F = reduce(F^2, G); }}
          print("@ " + string(trace(coeffs(reduce(F * kbase(G), G), kbase(G)))));
          print("@end");
        }}
        main();
        quit;
    """
    return timed(lambda: run_script(script))


def tuned() -> None:
    new, by_hand = ours(4, 4, 128), compute(4, 128, "--magnons", 4, "--method", "groebner")
    report("N = 128", f"sum {new}; groebner {by_hand}")
    ratio("sum / groebner", new.wall / by_hand.wall, "none")
    new, sampled = ours(4, 4, 1024), groebner_seconds("open", 4, 1024, "tuned", samples=4, magnons=4)
    report("N = 1024", f"sum {new}; binary powers, extrapolated from 4 points, {sampled:,.0f} s CPU")
    ratio("binary powers / sum", sampled / new.cpu, "10 or more")


def plain() -> None:
    for size in ((3, 3, 128), (4, 4, 16)):
        new, plain = ours(*size), over_the_field(*size)
        report(f"(M, K, N) = {size}", f"sum {new}; Singular over Q(x) {plain}")
        ratio("Singular over Q(x) / sum", plain.wall / new.wall, "none")


def of_text(text: str, *flags: object) -> Usage:
    with empty_store() as store:
        (store / "own.toml").write_text(text)
        return run("sum", store / "own.toml", "-q", "--results", store, *flags)


def katsura(n: int) -> tuple[list[str], list[str]]:
    """It has 2^n solutions. The terms are collected, as msolve misreads others."""
    u, equations = [f"u{k}" for k in range(n + 1)], []
    for m in range(n):
        pairs = [tuple(sorted((abs(k), abs(m - k)))) for k in range(m - n, n + 1)]
        terms = (f"{pairs.count((j, k))}*u{j}" + ("^2" if j == k else f"*u{k}") for j, k in sorted(set(pairs)))
        equations.append("+".join(terms) + f"-u{m}")
    return u, [*equations, "+2*".join(u) + "-1"]


def cyclic(n: int) -> tuple[list[str], list[str]]:
    u = [f"u{k}" for k in range(n)]
    return u, [*("+".join("*".join((u + u)[j : j + d]) for j in range(n)) for d in range(1, n)), "*".join(u) + "-1"]


def system(name: str) -> tuple[list[str], list[str]]:
    family = name.rstrip("0123456789")
    return {"katsura": katsura, "cyclic": cyclic}[family](int(name.removeprefix(family)))


def with_a_fraction(name: str) -> Usage:
    variables, equations = map(json.dumps, system(name))
    return of_text(f'variables = {variables}\nequations = {equations}\nF = "1/(3 + u0 + u1)"\nN = 2')


def beside_msolve(names: str = "katsura8,katsura9,katsura10,cyclic7") -> None:
    if not (path := msolve.locate()):
        report("msolve", "not installed")
        return
    for name in names.split(","):
        variables, equations = system(name)
        text = ",".join(variables) + "\n0\n" + ",\n".join(equations) + "\n"
        new, theirs = with_a_fraction(name), timed(partial(msolve.run, path, ["-P", "2"], text))
        report(name, f"sum {new}; msolve -P 2 {theirs}")
        ratio("sum / (2 msolve + 3 s)", new.wall / (2 * theirs.wall + 3), "1 or less")


def without_msolve(names: str = "katsura8,cyclic7") -> None:
    """Each prime then takes a Gröbner basis, so Katsura 9 and 10 must be asked for."""
    with patch.dict(os.environ, {msolve.VARIABLE: "none"}):
        for name in names.split(","):
            report(f"{name} without msolve", with_a_fraction(name))


def printed() -> None:
    text = (FOLDER / "scattering.toml").read_text()
    new, plain = of_text(text), of_text(text.replace("-1/jacobian", "1"))
    report("scattering", f"{new}; with a weight of 1, {plain}")
    ratio("with its weight / without", new.wall / plain.wall, "2 or less")
    text = (FOLDER / "paper_closed.toml").read_text().replace('"1..3"', "128")
    report("paper_closed at n = 6 and N = 128 (target: 120 s)", of_text(text, "--set", "n=6"))
    report("neel at L = 20 (target: 120 s)", of_text((FOLDER / "neel.toml").read_text(), "--set", "L=20"))


def chain(sizes: str = "14,16") -> None:
    """The singlets of the Heisenberg chain: the sum of the transfer matrix's 8th powers at u = i/2."""
    for L in map(int, sizes.split(",")):
        K = L // 2
        new = of_text(f"""
            monic = {{ P = {K + 1}, Q = {K} }}
            equations = ["P(v + 1/2)*Q(v - 1/2) - P(v - 1/2)*Q(v + 1/2) = v^{L}", "P{K} = 0"]
            F = "(P(2)*Q(0) - P(0)*Q(2)) / 2"
            N = 8
        """)
        with empty_store() as store:
            sector = ("--geometry", "torus", "--magnons", K, "--at", "i/2", "--method", "groebner")
            by_hand = run("evaluate", L, 8, *sector, "-q", "--results", store)
        report(f"{L} sites", f"sum {new}; evaluate {by_hand}")
        ratio("sum / evaluate", new.wall / by_hand.wall, "2 or less")


PARTS = {
    "msolve": beside_msolve,
    "printed": printed,
    "chain": chain,
    "tuned": tuned,
    "plain": plain,
    "without": without_msolve,
}

if __name__ == "__main__":
    compile_kernels()
    for word in sys.argv[1:] or PARTS:
        name, *sizes = word.split("=")
        PARTS[name](*sizes)
