"""Draws a command, a model, a small size, a point and a route, and compares the answer with the model's definition.

Only a refusal with a cause may end a case. test_sweep.py runs a minute of cases, and `scripts/sweep` runs more.
"""

import argparse
import contextlib
import io
import json
import random
import tempfile
from dataclasses import dataclass, replace
from fractions import Fraction
from math import prod
from pathlib import Path

from flint import acb, arb, ctx, nmod, nmod_poly

from orchestrator import GaussianRational, InputError, SixVertexError, TooLargeError
from orchestrator.analysis.zeros.isolation import OUT_OF_RANGE
from orchestrator.arithmetic.primes import random_point
from orchestrator.arithmetic.rationals import ball_of
from orchestrator.cli.main import build_parser
from orchestrator.models.catalogue import model_of
from orchestrator.models.interface.locus import Locus
from orchestrator.pipeline.planning import Request
from orchestrator.text.inputs import EXPORT_ENDINGS, METHODS
from tests.helpers.known_solutions import KnownSystem


def special(source):
    """The degenerate anisotropies, the poles of the Bethe equations and zero are all among these."""
    return Fraction(source.randint(-4, 4), 2)


def tiny(source):
    return Fraction(source.choice([1, -1]), 10 ** source.choice([3, 12, 40]))


def rational(source):
    small = Fraction(source.randint(-12, 12), source.randint(1, 7))
    long = Fraction(source.randint(-(2**100), 2**100), source.randint(2**98, 2**100))
    large = Fraction(source.choice([-100, -10, 7, 1000, 10**6]))
    return source.choice([*[special(source), small] * 3, special(source) + tiny(source), long, large, tiny(source)])


def point(source):
    """Real, imaginary or complex."""
    a, b = rational(source), rational(source)
    return source.choice([f"{a}", f"({b})*i", f"({special(source)})*i", f"{a}+({b})*i"])


def model(source):
    delta, other, h = rational(source), rational(source), rational(source)
    nearly_equal = source.choice([1, -1]) * h + source.choice([0, tiny(source)])
    return source.choice(
        [
            *({}, {"delta": delta}, {"delta": delta, "winding": other}),
            *({"boundary": (h, other)}, {"boundary": (h, nearly_equal)}),
            *({"geometry": "torus"}, *[{"geometry": "torus", "delta": delta}] * 2),
            *({"geometry": "torus", "twist": other or -1}, {"geometry": "torus", "delta": delta, "twist": other or -1}),
        ]
    )


@dataclass(frozen=True)
class Case:
    command: str
    parameters: dict
    channel: str
    width: int
    length: int
    K: int
    method: str
    recipe: str
    at: str
    digits: int
    export: str

    @property
    def model(self):
        return model_of(**self.parameters)

    @property
    def size(self):
        return self.model.channel(self.channel).size(self.width, self.length)

    @property
    def model_flags(self):
        as_list = {name: value if isinstance(value, tuple) else [value] for name, value in self.parameters.items()}
        return [word for name, values in as_list.items() for word in (f"--{name}", *values)]

    @property
    def by_size(self):
        route = ("--method", self.method, "--channel", self.channel, "--recipe", self.recipe)
        return [*self.size, *self.model_flags, *route]

    @property
    def by_channel(self):
        return [f"--{self.channel}", self.width, *self.model_flags]


def case_of(seed):
    source = random.Random(seed)
    (command,) = source.choices(list(COMMANDS), [weight for _, weight in COMMANDS.values()])
    parameters, takes_size = model(source), command in ("compute", "evaluate", "zeros", "farm", "free")
    if command not in ("roots", "ideal") and source.random() < 0.2:
        parameters = {"geometry": "ring", "delta": rational(source), "state": "neel"}
    channels = model_of(**parameters).channels
    channel = source.choice([c for c in channels if takes_size or c.name != "transposed"])
    widest = {"open": 3, "closed": 5, "ring": 4}.get(channel.name, 6)
    width = source.randint(1, widest - {"curves": 2, "formula": 1, "ideal": 1}.get(command, 0))
    K = source.choice(channel.magnon_numbers(width))
    if "state" in parameters:
        parameters["state"] = source.choice(["neel", "wall", "".join(source.choices("01", k=2 * width))])
    elif channel == channels[0] and command not in ("roots", "ideal") and source.random() < 0.25:
        parameters = parameters | {"magnons": K}
    method = source.choice(["auto", *METHODS])
    may_be_papers = method == "groebner" and "paper" in channel.model.recipes and width <= 3
    at, longest = point(source), 4 if command == "zeros" else 6
    if command == "evaluate" and method in ("auto", "groebner") and len(f"{at}{parameters}") > 90:
        longest = 2  # a long value takes a Singular for each of hundreds of primes
    return Case(
        *(command, parameters, channel.name, width, source.randint(1, longest), K, method),
        recipe=source.choice(["auto", "paper"]) if may_be_papers else "auto",
        at=at,
        digits=source.choice([1, 6, 15, 40, 120]),
        export=source.choice(list(EXPORT_ENDINGS)),
    )


class Skipped(Exception):
    """The command does not apply to the model drawn."""


def run(folder, *words):
    """The command's JSON. Its errors are raised, and not printed."""
    words = [*map(str, words), "--results", str(folder / "store"), "--quiet", "--jobs", "1"]
    words += [] if "-o" in words else ["--format", "json", "-o", "-"]
    arguments = build_parser().parse_args(words, argparse.Namespace(words=words))
    with contextlib.redirect_stdout(output := io.StringIO()):
        try:
            status = arguments.run(arguments)
        except SixVertexError as error:
            error.add_note(f"sixvertex {' '.join(words)}")
            raise
    assert not status or words[0] == "farm", f"sixvertex {' '.join(words)}"
    return output.getvalue() and json.loads(output.getvalue())


def check(case):
    """Whether the case gave an answer. It raises if that is wrong, or if the case ended without a right refusal."""
    with tempfile.TemporaryDirectory() as folder:
        try:
            COMMANDS[case.command][0](case, Path(folder))
        except Skipped:
            return False
        except SixVertexError as error:
            if not is_right(error, case):
                raise
            return False
    return True


def is_right(error, case):
    """Whether there is a cause for the refusal. The model is asked for it, so a new one needs nothing here."""
    channel, message = case.model.channel(case.channel), str(error)
    if case.command == "zeros" and message == OUT_OF_RANGE:
        return True
    if not isinstance(error, InputError):
        return False
    if case.command == "zeros" and case.model.definition.value(*case.size, *_residues(case.model.definition)) == 0:
        return True
    if case.command == "roots" and isinstance(error, TooLargeError):  # the solutions cannot be told apart
        return True
    if case.command == "free":  # only the lattice takes all weights and a free delta in every channel
        return case.method not in ("auto", "lattice") and not isinstance(error, TooLargeError)
    if case.command == "curves":
        reasons = [Locus.of(channel, case.width).obstacle]
    elif case.command in ("roots", "ideal"):
        reasons = [channel.sector(case.width, case.K).degeneracy]
    else:
        request = Request.of(*case.size, case.method, **case.parameters)
        routes = request.routes if case.method != "auto" else ()
        reasons = [request.steps(route)[0].obstacle for route in routes]
    return any(isinstance(reason, str) and reason in message for reason in reasons)


def _residues(definition):
    """A random u, and i, modulo a prime of 60 bits."""
    while not definition.works_modulo((drawn := random_point(60))[1]):
        pass
    return nmod(*drawn), nmod(-1, drawn[1]).sqrt()


def _number(pair, i):
    return GaussianRational.of(pair[0]).residue(i) + i * GaussianRational.of(pair[1]).residue(i)


def _ball(text):
    number = GaussianRational.of(text)
    return ball_of(number.real, number.imag)


def _blurred(real, imag, radius):
    return acb(arb(real, radius), arb(imag, radius))


def _polynomial_holds(case, size, coefficients):
    u, i = _residues(case.model.definition)
    assert sum(_number(pair, i) * u**k for k, pair in enumerate(coefficients)) == case.model.definition.value(
        *size, u, i
    )


def compute(case, folder):
    _polynomial_holds(case, case.size, run(folder, "compute", *case.by_size)["coefficients"])
    path = folder / f"Z{EXPORT_ENDINGS[case.export][0]}"
    run(folder, "compute", *case.by_size, "-o", path)
    assert run(folder, "verify", path)["matches"]
    evaluate(case, folder)  # from the stored polynomial


def evaluate(case, folder):
    found, (_, i) = (
        run(folder, "evaluate", *case.by_size, "--at", case.at, "--digits", case.digits),
        _residues(case.model.definition),
    )
    assert _number(found["value"], i) == case.model.definition.value(
        *case.size, GaussianRational.of(case.at).residue(i), i
    )


def farm(case, folder):
    M, N = case.size
    table = {"M": M, "N": [N, N + 1] if case.size[0] == case.width else N, "export": "json", "method": case.method}
    table |= {name: [*map(str, v)] if isinstance(v, tuple) else str(v) for name, v in case.parameters.items()}
    (folder / "c.toml").write_text("[[run]]\n" + "".join(f"{k} = {json.dumps(v)}\n" for k, v in table.items()))
    for outcome in run(folder, "farm", folder / "c.toml")["outcomes"]:
        assert not outcome["error"] or is_right(InputError(outcome["error"]), case), outcome
        for path in outcome["exports"]:
            _polynomial_holds(case, (outcome["M"], outcome["N"]), json.loads(Path(path).read_text())["coefficients"])


def zeros(case, folder):
    """Z at two points has the ratio of their products of distances to the zeros."""
    found = run(folder, "zeros", *case.by_size, "--digits", case.digits)["zeros"]
    with ctx.workprec(4000):
        here, there = _ball("37/10+91/17i"), _ball("-53/11-67/29i")
        discs = [(_blurred(zero["re"], zero["im"], zero["radius"]), zero["multiplicity"]) for zero in found]
        ratio = prod((((here - disc) / (there - disc)) ** m for disc, m in discs), start=acb(1))
        values = [case.model.definition.value(*case.size, u, acb(0, 1)) for u in (here, there)]
        assert ratio.overlaps(values[0] / values[1])


def formula(case, folder):
    found, (_, i) = run(folder, "formula", *case.by_channel), _residues(case.model.definition)
    u, total = GaussianRational.of("3/7+2i"), 0
    for fraction in found["generating_function"]:
        top, bottom = (
            nmod_poly([GaussianRational.of(c.replace("u", f"({u})")).residue(i) for c in fraction[part]], i.modulus())
            for part in ("numerator", "denominator")
        )
        total += (top * bottom.inverse_series_trunc(case.length + 1))[case.length]
    assert total == case.model.definition.value(*case.size, u.residue(i), i)


def roots(case, folder):
    """The commands' own checks take lower powers of the eigenvalues."""
    sector = (*case.by_channel, "--magnons", case.K, "--at", case.at)
    solutions = run(folder, "roots", *sector, "--digits", case.digits)["solutions"]
    with ctx.workprec(8000):
        definition, u, radius = case.model.definition, _ball(case.at), f"1e-{case.digits}"
        if case.channel != "closed":
            total = sum(s["multiplicity"] * _blurred(*s["eigenvalue"], radius) ** 3 for s in solutions)
            assert total.overlaps(definition.sector(definition.traces(case.width, 3, u, acb(0, 1)), case.K))
        elif all(s["weight"] for s in solutions):
            total = sum(_blurred(*s["weight"], radius) * _blurred(*s["eigenvalue"], radius) ** 5 for s in solutions)
            assert total.overlaps(definition.value(2, case.width, u, acb(0, 1)))


def ideal(case, folder):
    """The command checks its basis on the solutions. Their number is the definition's trace at length 0."""
    sector, definition = (*case.by_channel, "--magnons", case.K), case.model.definition
    found = run(folder, "ideal", *sector, *["--at", case.at] * (case.length % 2))
    assert run(folder, "ideal", *sector, "--at", case.at, "--sum", "1")["sum"] == str(found["dimension"])
    if case.channel != "closed":
        assert found["dimension"] == definition.sector(definition.traces(case.width, 0, *_residues(definition)), case.K)


def curves(case, folder):
    """They are numerical, so the command's own check is the comparison."""
    found = run(folder, "curves", *case.by_channel)
    assert found.get("checks") or not found["branches"]


def free(case, folder):
    """Delta left free gives the case's own; and on the torus and the ring, so do the weights of its point."""
    if "boundary" in case.parameters or ("magnons" in case.parameters and case.parameters.get("delta", 1) == 1):
        raise Skipped
    definition, delta = case.model.definition, str(case.parameters.get("delta", 1))
    others = replace(case, parameters={k: v for k, v in case.parameters.items() if k != "delta"}).model_flags
    route, (u, i) = (*case.size, *others, "--method", case.method, "--channel", case.channel), _residues(definition)
    point, path = (
        {"u": u, "delta": GaussianRational.of(delta).residue(i)},
        folder / f"Z{EXPORT_ENDINGS[case.export][0]}",
    )
    found = run(folder, "compute", *route, "--delta", "free")
    terms = (
        _number(c, i) * prod(point[name] ** e for name, e in zip(found["variables"], exponents, strict=True))
        for exponents, c in found["terms"]
    )
    assert sum(terms) == definition.value(*case.size, u, i)
    run(folder, "evaluate", *route, "--delta", "free", "--at", case.at, "-o", path)
    assert run(folder, "verify", path)["matches"]
    if "geometry" in case.parameters:
        weights = [case.at, *random.Random(case.at).choices([case.at, "0", delta, "2+i"], k=2)]
        expected = replace(definition, delta="7").value_at_weights(
            *case.size, *(GaussianRational.of(w).residue(i) for w in weights)
        )
        assert _number(run(folder, "evaluate", *route, "--weights", *weights)["value"], i) == expected


def own_sum(case, folder):
    """The chain of the example `twisted`, with the case's width, length and point, and a twist from its digits."""
    M, K, N = case.width, min(case.K, case.width), case.length
    twist = Fraction(case.digits + 1, -3 if N % 2 else 1)
    table = {"parameter": "x", "variables": ["k"], "N": [0, N]}
    table["equations"] = [f"k = {twist}", f"k^2*P(v + 1/2)*Q(v - 1/2) - P(v - 1/2)*Q(v + 1/2) = (k^2 - 1)*v^{M}"]
    table["F"] = "(k^4*P(x + 3/2)*Q(x - 1/2) - P(x - 1/2)*Q(x + 3/2)) / (k^3 - k)"
    lines = [f"{key} = {json.dumps(value)}" for key, value in table.items()]
    (folder / "own.toml").write_text("\n".join([*lines, f"monic = {{ P = {M - K}, Q = {K} }}"]))
    definition, takes_point = model_of(geometry="torus", twist=twist).definition, case.method == "lattice"
    (x, i), found = _residues(definition), run(folder, "sum", folder / "own.toml", *["--at", case.at] * takes_point)
    x = GaussianRational.of(case.at).residue(i) if takes_point else x
    for entry in found["sums"]:
        assert entry["denominator"] == [["1", "0"]]
        value = sum(_number(pair, i) * x**k for k, pair in enumerate(entry["numerator"]))
        assert value * i ** (M * entry["N"]) == definition.sector(definition.traces(M, entry["N"], i * x, i), K)


def known_sum(case, folder):
    """Formulas over roots, on a system that is built from its solutions. The parameter is free, or given a value."""
    system, x = KnownSystem.of(repr(case), parameter=case.length % 2), Fraction(1, 3)
    lines = (f"{key} = {json.dumps(value)}" for key, value in system.keys.items() if key != "monic")
    degrees = (f"{name} = {degree}" for name, degree in system.keys["monic"].items())
    (folder / "own.toml").write_text("\n".join([*lines, "[monic]", *degrees]))
    found = run(folder, "sum", folder / "own.toml", *["--at", x, "--solutions"] * (case.length == 3))
    assert found["count"] == len(system.values)
    for entry in found["sums"]:
        top, bottom = (
            sum(Fraction(c) * x**k for k, (c, _) in enumerate(entry[part])) for part in ("numerator", "denominator")
        )
        assert top / bottom == system.sum(entry["N"], x)


COMMANDS = {
    function.__name__: (function, weight)
    for function, weight in (
        *((compute, 6), (evaluate, 8), (roots, 4), (zeros, 3)),
        *((formula, 2), (ideal, 2), (farm, 1), (curves, 1), (own_sum, 1), (known_sum, 2), (free, 3)),
    )
}
"""Each with how often it is drawn."""
