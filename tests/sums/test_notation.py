"""What a formula means: each notation beside the tree that it was written from, and the notation of roots."""

from fractions import Fraction
from math import prod

import pytest
import sympy
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import orchestrator
from orchestrator import InputError
from orchestrator.sums import formulas as parts
from orchestrator.sums.problem import Problem

P, UNIT = 1_000_000_009, 569_522_298  # a prime, and a root of -1 modulo it
NAMES = ["V", "J", "j", "E", "e", "e1", "i", "Lambda", "lambda", "nu", "delta", "sum", "jacobian", "Eq", "κ", "x_1"]
POINT = {name: pow(7, 100 + k * k, P) for k, name in enumerate(NAMES)}
GREEK = {"Lambda": r"\[CapitalLambda]", "lambda": r"\[Lambda]", "nu": r"\[Nu]", "delta": r"\[Delta]"}

# How each notation writes a name, the unit, a product, a quotient, a power, a bracket and the number 3/2.
NOTATIONS = {
    "plain": (str, "I", "{}*{}", "{}/{}", "{}^{}", "({})", "(3/2)"),
    "python": (str, "(1j)", "{} * {}", "{} / {}", "{}**{}", "({})", "1.5"),
    "paper": (str, "\u2148", "{} {}", "({}/{})", "{}^({})", "[{}]", "0.15e+1"),
    "unicode": (str, "%i", "{}\u00b7{}", "{}/{}", "{}^{}", "({})", "1.50"),
    "mathematica": (lambda name: GREEK.get(name, name), r"\[ImaginaryI]", "{} {}", "({}/{})", "{}^{}", "({})", "(3/2)"),
    "latex": (
        lambda name: "\\" * (name in GREEK) + name,
        r"\mathrm{i}",
        r"{} \cdot {}",
        r"\frac{{{}}}{{{}}}",
        "{}^{{{}}}",
        r"\left({}\right)",
        r"\frac{3}{2}",
    ),
}
TREES = st.recursive(
    st.sampled_from([*NAMES, *NAMES, 4, Fraction(3, 2), 1j]),
    lambda inner: st.tuples(st.sampled_from("+-*/"), inner, inner) | st.tuples(st.just("^"), inner, st.integers(-3, 3)),
    max_leaves=8,
)


def written(tree, notation, rank=0):
    """With brackets only where the tree's shape or a space as a product needs them."""
    name, unit, times, over, power, bracket, fraction = NOTATIONS[notation]
    if not isinstance(tree, tuple):
        return name(tree) if isinstance(tree, str) else {4: "4", 1j: unit}.get(tree, fraction)
    operator, f, g = tree
    if operator == "^":
        text = power.format(written(f, notation, 3), g)
        text = text.replace("^2", "\u00b2") if notation == "unicode" else text
    elif operator in "+-":
        minus = "\u2212" if notation == "unicode" else "-"
        text = f"{written(f, notation)} {minus if operator == '-' else '+'} {written(g, notation, 1)}"
    else:
        right = written(g, notation, 2)
        right = f"({right})" if operator == "*" and times == "{} {}" and right[0].isdigit() else right
        text = (times if operator == "*" else over).format(written(f, notation, 1), right)
    return bracket.format(text) if "+-*/^".index(operator) // 2 < rank else text


def as_sympy(tree):
    if not isinstance(tree, tuple):
        return sympy.Symbol(tree) if isinstance(tree, str) else sympy.I if tree == 1j else sympy.Rational(tree)
    operator, f, g = tree[0], as_sympy(tree[1]), as_sympy(tree[2])
    return (
        f + g
        if operator == "+"
        else f - g
        if operator == "-"
        else f**g
        if operator == "^"
        else f * g ** (1 if operator == "*" else -1)
    )


def value_of_tree(tree):
    if not isinstance(tree, tuple):
        return POINT[tree] if isinstance(tree, str) else {4: 4, 1j: UNIT}.get(tree, 3 * pow(2, -1, P) % P)
    operator, f = tree[0], value_of_tree(tree[1])
    if operator == "^":
        return pow(f, tree[2], P)
    g = value_of_tree(tree[2])
    return (f + g if operator == "+" else f - g if operator == "-" else f * pow(g, 1 if operator == "*" else -1, P)) % P


def value_of_F(problem):
    values = []
    for part in problem.formulas.parts:
        match part:
            case parts.Number(z):
                values.append(sum(int(c.numerator) * pow(int(c.denominator), -1, P) * unit for c, unit in pairs(z)))
            case parts.Unknown(k):
                values.append(POINT[problem.names[k]])
            case parts.Sum(terms):
                values.append(sum(values[k] for k in terms))
            case parts.Product(factors):
                values.append(prod(values[k] for k in factors) % P)
            case parts.Power(base, exponent):
                values.append(pow(values[base], exponent, P))
    return values[problem.formulas.F] % P


def pairs(z):
    return (z.real, 1), (z.imag, UNIT)


def read(F, names=NAMES):
    return Problem.of({"variables": names, "equations": [], "F": F, "N": 1})


def names_in(tree):
    return names_in(tree[1]) | names_in(tree[2]) if isinstance(tree, tuple) else {tree} & set(NAMES)


@settings(max_examples=60)
@given(TREES)
def test_each_notation_reads_back_as_the_tree_that_was_drawn(tree):
    try:
        expected = value_of_tree(tree)
    except ValueError:  # it divides by zero
        assume(False)
    assert value_of_F(read(as_sympy(tree))) == expected
    for notation in NOTATIONS:
        text = written(tree, notation)
        if "1j" in text and "j" in names_in(tree):  # the user's j goes first
            continue
        names = [name for name in NAMES if name != "j" or "1j" not in text]
        if "0.15e+1" in text:
            with pytest.raises(InputError, match="may be a number or have the factor e"):
                read(text)
            text = text.replace("0.15e+1", "1.5")
        problem = read(text, names)
        assert value_of_F(problem) == expected, text
        assert value_of_F(read(problem.understood[0].removeprefix("F: "))) == expected, problem.understood
        # i is the imaginary unit unless it is declared, and `jacobian` is refused for want of equations.
        for missing in names_in(tree) - {"i"}:
            with pytest.raises(InputError):
                read(text, [name for name in NAMES if name != missing])


def test_an_undeclared_i_is_the_unit_and_is_shown_so():
    assert read("x + i/2 + 2j", ["x"]).understood[0] == "F: x + I/2 + 2*I"


@pytest.mark.parametrize(
    "text", ["4J", "4J^2", "4j^2", "x^2j", "x + j", "2 j", "V", "X", "\u0131", r"\Nu", "x -- mu nu"]
)
def test_an_undeclared_name_has_no_meaning(text):
    with pytest.raises(InputError, match="unknown name"):
        read(text, ["x", "nu"])


# --- Roots, definitions and derivatives, on systems whose solutions are known.

CUBIC = {"monic": {"Q": 3}, "equations": ["Q(v) = (v - 1)*(v - 2)*(v - 5)"], "N": 1}


@pytest.mark.parametrize(
    ("define", "F", "expected"),
    [
        ([], "sum(y^2 for y in roots(Q))", 30),
        ([r"f(\mu) = \mu^2"], r"sum(f(\lambda) for \lambda in roots(Q))", 30),
        ([], "sum(i*j for i < j in roots(Q))", 17),
        ([], "sum(sum(y/z for z in roots(Q) if y != z) for y in roots(Q))", sympy.Rational(53, 5)),
        ([], "prod((y - z)^2 for y < z in roots(Q))", 144),
        ([], "det(delta(y, z)*y + 1 for y, z in roots(Q))", 27),
        ([], "Q'(0) + 100*Q''(1) + Q'''(Q0) + Q''''(1)", 17 - 1000 + 6),
        ([], "prod(Q'(y) for y in roots(Q))", -144),
        (["p(k) = sum(y^k for y in roots(Q))"], "p(2) - p(-1)", 30 - sympy.Rational(17, 10)),
        (["f(a) = sum(a*y for y in roots(Q))"], "sum(y*f(y) for y in roots(Q))", 240),  # the inner y is another
        (["f(a) = sum(a*y for y in roots(Q))"], "f(f(1))", 64),
        (["g(z) = z^3", "f(z) = z*g'(2) + g'(z)"], "f'(2)", 24),  # g'(2) does not vary with f's argument
        (["f(z) = sum(1/(z - y) for y in roots(Q))"], "f'(0)", -sympy.Rational(129, 100)),
        (["T(v) = Q(v + 1) - Q(v)"], "sum(y for y in roots(T))", sympy.Rational(13, 3)),
        (["T(z) = Q0*z^2 - 40"], "prod(y^2 for y in paired_roots(T))", -4),
        (["sum(z) = 2*z", "delta = 3", "jacobian = 5"], "sum(jacobian) * delta (1 + 1)", 60),
        ({"k": 2, "f(z)": sympy.Symbol("z") ** sympy.Symbol("k")}, "f(3)", 9),
    ],
)
def test_the_notation_has_its_meaning(define, F, expected):
    assert orchestrator.sum_over_solutions(**CUBIC, define=define, F=F).to_sympy(1) == expected


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"define": ["a = b", "b = 1"]}, "define, a: .*b is not defined yet"),
        ({"define": ["f(z) = f(z - 1)"]}, "f is not defined yet"),
        ({"define": ["a = w"]}, "define, a: .*unknown name w"),
        ({"define": ["a = 1", "a = 2"]}, "a is defined twice"),
        ({"define": ["Q0 = 1"]}, "Q0 is given twice"),
        ({"define": ["a + b = 1"]}, "is no definition"),
        ({"define": ["f(z, z) = z"]}, "two arguments of one name"),
        ({"define": ["W = Q(v)"], "F": "W"}, "only an equation may have v"),
        ({"define": ["f(a, b) = a"], "F": "f(1)"}, "f takes 2 arguments"),
        ({"define": ["f(a, b) = a"], "F": "f'(1, 2)"}, "only a function of one has a derivative"),
        ({"define": ["f(z) = 1/z"], "F": "sum(y for y in roots(f))"}, "f must be a polynomial"),
        ({"define": ["f(z) = z - v"], "F": "sum(y for y in roots(f))"}, "without v"),
        ({"define": ["f(z) = prod(z - y for y in roots(Q))"], "F": "f'(0)"}, "cannot pass through prod"),
        ({"define": ["n = 5"], "monic": {"Q": "n/2"}}, "the degree of Q: n/2 is no whole number"),
        ({"define": ["n = 5"], "set": "m=1"}, "m is not under define, which has n"),
        ({"F": "2^Q0"}, "the exponent Q0 is no whole number"),
        ({"F": "y + sum(y for y in roots(Q))"}, "unknown name y"),
        ({"F": "i + sum(i for i in roots(Q))"}, "unknown name i"),
        ({"F": "sum(y for y in paired_roots(Q))"}, "Q has an odd degree"),
        ({"F": "sum(y for y, z in roots(Q))"}, "expected `in roots"),
        ({"F": "det(y for y in roots(Q))"}, "expected two roots"),
        ({"F": "det(y for y, y in roots(Q))"}, "a name of its own"),
        ({"F": "sum(y for y in roots(Q) if y != Q0)"}, "the same roots"),
        ({"F": "sum(delta(y, 1) for y in roots(Q))"}, "the same roots"),
        ({"F": "sum(Q0, Q1)"}, "expected a clause"),
        ({"F": "jacobian"}, "one equation for each of the variables"),
        ({"equations": ["Q(v)/(Q0*v + Q1)"]}, "may vanish for every v"),
        ({"nonzero": ["sum(y for y in roots(Q))"]}, "only in F and the weight"),
        ({"equations": ["1/(Q0 - Q0)"]}, "divides by zero"),
        ({"equations": ["jacobian"]}, "cannot use it"),
    ],
)
def test_a_fault_in_the_notation_is_named(keys, message):
    keys = CUBIC | {"F": "1"} | keys
    with pytest.raises(InputError, match=message):
        Problem.of(keys, set=keys.pop("set", None))


def test_defined_whole_numbers_serve_as_degrees_exponents_and_powers():
    keys = {"define": ["k = 2", "n = 2*k"], "monic": {"Q": "n - k"}, "equations": "Q(v) = (v - 1)^k", "F": "Q0"}
    problem = Problem.of(keys | {"N": ["-k..0", "n - 1", "8-9"]}, set=["k = 3"])
    assert (problem.names, problem.powers) == (("Q0", "Q1", "Q2"), (-3, -2, -1, 0, 5, 8, 9))
    assert problem == Problem.of(keys | {"N": list(problem.powers)}, set={"k": 3})


@pytest.mark.parametrize(
    ("keys", "solutions"),
    [
        ({"equations": "y^2 + 1/y = y + 1/y"}, [1]),
        ({"equations": "(y^2 - 1)/(y - 1) = 2*y^2"}, [sympy.Rational(-1, 2)]),
        ({"equations": "y^3 - y + 0/(y + 1)"}, [0, 1]),
        ({"equations": "(y^3 - y) * (1/(1/y))"}, [-1, 1]),
        ({"equations": "y^3 - y + (y^-1)^0 = 1"}, [-1, 1]),
        ({"equations": "y^3 = y/y", "nonzero": "y - y"}, []),
        ({"equations": "y^3 = y", "nonzero": "y/y"}, [-1, 1]),
        ({"equations": "y^3 = y^2", "nonzero": "jacobian"}, [1]),
        ({"equations": "(y^3 - y)*v/(y*(v + 1)) = 0"}, [-1, 1]),
        ({"equations": "(y^3 - y)/(y*v + 1) = 0"}, [-1, 0, 1]),
        ({"define": "f(z) = z/z", "equations": "y^2*f(y) = y"}, [1]),
    ],
)
def test_a_written_denominator_excludes_its_zeros(keys, solutions):
    found = orchestrator.sum_over_solutions(variables="y", F="y + 3", N=1, **keys)
    assert (found.count, found.to_sympy(1)) == (len(solutions), sum(y + 3 for y in solutions))


def test_a_pole_of_F_that_cancels_does_not_take_the_stored_sum_of_the_quotient():
    keys = {"variables": "y", "equations": "y^2 = 1", "N": 1}
    assert orchestrator.sum_over_solutions(**keys, F="y + 1").to_sympy(1) == 2
    with pytest.raises(InputError, match=r"1/\(y - 1\)"):
        orchestrator.sum_over_solutions(**keys, F="(y^2 - 1)/(y - 1)")


def test_the_jacobian_is_that_of_the_equations_as_they_are_written():
    keys = {"variables": ["a", "b"], "equations": ["6/a = b", "a^2 = a*b - 2"], "F": "a*jacobian", "N": 1}
    a, b = sympy.symbols("a b")
    F = a * sympy.Matrix([6 / a - b, a**2 - a * b + 2]).jacobian([a, b]).det()
    found = orchestrator.sum_over_solutions(**keys)
    assert found.to_sympy(1) == F.subs({a: 2, b: 3}) + F.subs({a: -2, b: -3})
