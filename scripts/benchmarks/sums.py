"""`sum` on the paper's sector M = K = 4, beside the groebner method, which is tuned by hand, and plain Singular."""

import sys
from pathlib import Path

from baselines import groebner_seconds
from measure import Usage, compile_kernels, compute, empty_store, ratio, report, run, timed

from orchestrator.cli.commands.sum import FOLDER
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
    ratio("sum / groebner", new.wall / by_hand.wall, "3 or less")
    new, sampled = ours(4, 4, 1024), groebner_seconds("open", 4, 1024, "tuned", samples=4, magnons=4)
    report("N = 1024", f"sum {new}; groebner, extrapolated from 4 points, {sampled:,.0f} s CPU")
    ratio("groebner / sum", sampled / new.cpu, "10 or more")


def plain() -> None:
    for size in ((3, 3, 128), (4, 4, 16)):
        new, plain = ours(*size), over_the_field(*size)
        report(f"(M, K, N) = {size}", f"sum {new}; Singular over Q(x) {plain}")
        ratio("Singular over Q(x) / sum", plain.wall / new.wall, "none")


if __name__ == "__main__":
    compile_kernels()
    for name in sys.argv[1:] or ("tuned", "plain"):
        {"tuned": tuned, "plain": plain}[name]()
