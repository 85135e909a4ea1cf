"""Draws a system from its solutions and formulas in the whole notation, and sums those in fractions, root by root."""

import random
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations, permutations
from math import prod
from typing import NamedTuple

SETS = {"Q": "roots(Q)", "E": "paired_roots(E)"}


class Formula(NamedTuple):
    text: str
    value: Callable
    """Of a table with a, x, the lists Q and E of roots, and the position of each running root."""


def determinant(rows):
    def sign(order):
        return (-1) ** sum(j > k for j, k in combinations(order, 2))

    return sum(sign(o) * prod(row[k] for row, k in zip(rows, o, strict=True)) for o in permutations(range(len(rows))))


def leaf(source, running):
    """A paired root comes squared, so that nothing depends on its sign."""
    number, name = source.randint(-3, 3), source.choice("ax")
    choices = [Formula(f"({number})", lambda at: Fraction(number)), Formula(name, lambda at: at[name])]
    for y, of in running:
        k = 1 + (of == "E")
        choices += [Formula(f"{y}^{k}", lambda at, y=y, of=of, k=k: at[of][at[y]] ** k)] * 2
    for (y, of), (z, other) in combinations(running, 2):
        choices += [Formula(f"delta({y}, {z})", lambda at, y=y, z=z: Fraction(at[y] == at[z]))] * (of == other)
    return source.choice(choices)


def formula(source, running=(), depth=3):
    if not depth:
        return leaf(source, running)
    if source.random() < (0.8, 0.5, 0.3, 0, 0)[len(running)]:
        return over_roots(source, running, depth)
    f, g = formula(source, running, depth - 1), formula(source, running, source.randrange(depth))

    def slope(at):
        return sum(prod(f.value(at) - z for z in at["Q"][:k] + at["Q"][k + 1 :]) for k in range(len(at["Q"])))

    return source.choice(
        [
            *[Formula(f"({f.text} - {g.text})", lambda at: f.value(at) - g.value(at))] * 2,
            Formula(f"({f.text} * {g.text} + 1)", lambda at: f.value(at) * g.value(at) + 1),
            Formula(f"({f.text} / (({g.text})^2 + 2))", lambda at: f.value(at) / (g.value(at) ** 2 + 2)),
            Formula(f"Q'({f.text})", lambda at: Fraction(slope(at))),
        ]
    )


def over_roots(source, running, depth):
    of, kind, seed = source.choice("QQE"), source.choice(["all", "others", "pairs", "det"]), source.random()
    word, total = source.choice([("sum", sum), ("prod", prod)])
    y, z = f"y{len(running)}", f"y{len(running) + 1}"

    def body(*names):
        return formula(random.Random(seed), (*running, *((name, of) for name in names)), depth - 1)

    if kind == "det":
        g, d, odd = body(y, z), body(y), of == "E" and source.random() < 0.5

        def entry(at, j, k):
            signs = at[of][j] * at[of][k] if odd else 1
            return (j == k) * d.value(at | {y: j}) + signs * g.value(at | {y: j, z: k})

        text = f"det(delta({y}, {z})*{d.text} + {f'{y}*{z}*' * odd}{g.text} for {y}, {z} in {SETS[of]})"
        return Formula(text, lambda at: _over_matrix(entry, at, len(at[of])))
    if kind == "pairs":
        f = body(y, z)
        swapped = f.text.replace(y, "@").replace(z, y).replace("@", z)

        def terms(at):
            pairs = combinations(range(len(at[of])), 2)
            return (f.value(at | {y: j, z: k}) + f.value(at | {y: k, z: j}) for j, k in pairs)

        return Formula(
            f"{word}({f.text} + {swapped} for {y} < {z} in {SETS[of]})", lambda at: Fraction(total(terms(at)))
        )
    f, skipped = body(y), next((name for name, other in running if other == of and kind == "others"), None)
    return Formula(
        f"{word}({f.text} for {y} in {SETS[of]}{f' if {y} != {skipped}' if skipped else ''})",
        lambda at: Fraction(total(f.value(at | {y: j}) for j in range(len(at[of])) if j != at.get(skipped))),
    )


def _over_matrix(entry, at, size):
    return Fraction(determinant([[entry(at, j, k) for k in range(size)] for j in range(size)]))


@dataclass(frozen=True)
class KnownSystem:
    """The unknown a has some whole values, which may repeat. The roots of Q and of E are linear in a, and may too."""

    keys: dict
    values: list
    lines: dict
    F: Formula
    weight: Formula

    @classmethod
    def of(cls, seed, parameter=True):
        """Without the parameter, x is 1/3."""
        source = random.Random(seed)
        values = [source.randint(-2, 2) for _ in range(source.randint(1, 3))]
        lines = {of: [(source.randint(0, 1), source.randint(1, 3)) for _ in range(source.randint(1, 3))] for of in SETS}
        F, weight = formula(source, depth=2 if parameter else 3), formula(source, depth=2 if parameter else 3)
        F = Formula(f"({F.text})^2 + 1", lambda at, f=F: f.value(at) ** 2 + 1) if source.random() < 0.5 else F
        keys = {
            "variables": ["a"],
            "define": ["E(z) = R(z^2)", *["x = 1/3"] * (not parameter)],
            "monic": {"Q": len(lines["Q"]), "R": len(lines["E"])},
            "equations": [
                "*".join(f"(a - ({value}))" for value in [*values, 7]) + "/(a - 7)",
                "Q(v) = " + "*".join(f"(v - {m}*a - {c})" for m, c in lines["Q"]),
                "R(v) = " + "*".join(f"(v - ({m}*a + {c})^2)" for m, c in lines["E"]),
            ],
            "F": F.text,
            "weight": weight.text,
            "N": [0, 1, source.choice([2, 4]), *[-1] * F.text.endswith("^2 + 1")],
        }
        return cls(keys | ({"parameter": "x"} if parameter else {}), values, lines, F, weight)

    def sum(self, N, x=Fraction(1, 3)):
        roots = [{of: [Fraction(m * a + c) for m, c in lines] for of, lines in self.lines.items()} for a in self.values]
        tables = [table | {"a": Fraction(a), "x": x} for a, table in zip(self.values, roots, strict=True)]
        return sum(self.weight.value(at) * self.F.value(at) ** N for at in tables)
