"""Gröbner bases by msolve, an optional program, and their use in the place of Singular's own."""

import os
import re
import shutil
import subprocess
import tempfile
from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from pathlib import Path

from orchestrator.base.processes import ChildProcess, describe_exit
from orchestrator.errors import InputError, TaskError, log
from orchestrator.singular.process import Printed, bundled, program_name, render, run_script, tagged

# --- Bases modulo a prime, by its F4 algorithm.
# msolve reads whatever it is given without complaint, and can fail and still exit with 0. So its input is
# written here from integers, in one plain form, and its output must follow one form to the letter.

VARIABLE = "SIXVERTEX_MSOLVE"

Powers = tuple[int, ...]
SparsePolynomial = dict[Powers, int]
"""The coefficients, from 1 to p-1, by their monomials."""

_FLAGS = ["-g", "2", "-l", "44", "-t", "1"]
"""The whole reduced basis, on one thread, by randomised linear algebra. The caller tests the result."""
_OUTPUT = re.compile(
    r"#Reduced Groebner basis data\n#---\n#field characteristic: (?P<p>\d+)\n#variable order: +(?P<names>.*)\n"
    r"#monomial order: +graded reverse lexicographical\n#length of basis: +(?P<count>\d+) element.*\n#---\n"
    r"\[(?P<basis>[0-9x^*+,\n]+)\]:\s*"
)


class MsolveError(TaskError):
    """msolve failed, or what it printed is no basis."""


def locate() -> str | None:
    """The program in SIXVERTEX_MSOLVE, or none if that is `none`. Else the wheel's, else msolve on PATH."""
    if not (chosen := os.environ.get(VARIABLE)):
        return _installed()
    if chosen.lower() == "none":
        return None
    if not (found := shutil.which(program_name(chosen))):
        raise InputError(f"{VARIABLE} names {chosen}, which is not a program; set it to `none` to do without msolve")
    return found


@cache
def _installed() -> str | None:
    return bundled("msolve", without_wheel=shutil.which("msolve"))


def groebner_basis(
    path: str, equations: Sequence[SparsePolynomial], weights: Sequence[int], p: int
) -> list[SparsePolynomial]:
    """The reduced basis in the weighted reverse lexicographic order.

    msolve has no weights, so it is given each variable as a power of another, which has the same effect.
    It also gets a spare variable, which makes the solutions infinitely many. Otherwise it would go on to list the
    quotient ring's monomials, whose number those powers multiply by the product of the weights.
    """
    names = [f"x{index}" for index in range(len(weights))]
    polynomials = ",\n".join(_text(equation, names, weights, p) for equation in equations)
    variables = [*names, "spare"]
    output = _OUTPUT.fullmatch(run(path, _FLAGS, f"{','.join(variables)}\n{p}\n{polynomials}\n"))
    if not output:
        raise MsolveError("msolve printed no Gröbner basis")
    if (int(output["p"]), output["names"]) != (p, ", ".join(variables)):
        raise MsolveError(f"msolve worked modulo {output['p']} in {output['names']}, which was not asked")
    try:
        basis = _polynomials(output["basis"], names, weights, p)
    except (KeyError, ValueError):
        raise MsolveError("msolve's basis is garbled") from None
    if len(basis) != int(output["count"]):
        raise MsolveError(f"msolve printed {len(basis)} of the {output['count']} elements of its basis")
    return basis


def _text(polynomial: SparsePolynomial, names: Sequence[str], weights: Sequence[int], p: int) -> str:
    """The text with each monomial once, and no sign, bracket, fraction or zero, any of which msolve may misread."""
    terms = []
    for exponents, coefficient in polynomial.items():
        if not 0 < coefficient < p:
            raise ValueError(f"the coefficient {coefficient} is not a residue from 1 to {p - 1}")
        powers = zip(names, weights, exponents, strict=True)
        terms.append("*".join([str(coefficient), *(f"{name}^{weight * e}" for name, weight, e in powers if e)]))
    return "+".join(terms)


def run(path: str, flags: Sequence[str], system: str) -> str:
    """What msolve writes for this input, which may be nothing."""
    with tempfile.TemporaryDirectory(prefix="sixvertex-") as folder:
        source, target = Path(folder, "system"), Path(folder, "basis")
        source.write_text(system, encoding="ascii")
        command = [path, *flags, "-f", str(source), "-o", str(target)]
        with ChildProcess(
            command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
        ) as process:
            complaint = process.communicate()[1].decode(errors="replace").strip()
        if process.returncode or complaint:
            raise MsolveError(f"msolve {describe_exit(process.returncode)}" + f": {complaint[:300]}" * bool(complaint))
        return target.read_text(encoding="ascii", errors="replace") if target.exists() else ""


def _polynomials(text: str, names: Sequence[str], weights: Sequence[int], p: int) -> list[SparsePolynomial]:
    places = {name: place for place, name in enumerate(names)}

    @cache
    def exponents_of(monomial: str) -> Powers:
        exponents = [0] * len(names)
        for power in monomial.split("*") if monomial else ():
            name, exponent = power.split("^")
            exponents[places[name]], remainder = divmod(int(exponent), weights[places[name]])
            if remainder:
                raise ValueError(power)
        return tuple(exponents)

    basis = []
    for element in text.split(",\n"):
        terms = [term.partition("*") for term in element.split("+")]
        polynomial = {exponents_of(monomial): int(coefficient) for coefficient, _, monomial in terms}
        if len(polynomial) < len(terms) or max(polynomial.values()) >= p:
            raise ValueError(element)
        basis.append(polynomial)
    return basis


# --- Runs a script with msolve's Gröbner basis in the place of Singular's own.
# The script is run twice: as far as its equations, and then whole, with the basis put before it. Singular
# tests that basis before it uses it. The script itself is unchanged, so it still runs by hand.


def run_with_f4(text: str) -> Printed:
    """Run a script that needs one basis modulo a prime. Where msolve is missing or fails, Singular finds it."""
    if path := locate():
        try:
            return run_script(_basis_for(text, path) + text)
        except (TaskError, OSError) as error:
            log.warning("Singular finds a Gröbner basis without msolve, which is slower: %s", error)
    return run_script(text)


def _basis_for(text: str, path: str) -> str:
    """msolve's basis, in Singular's language."""
    rows = run_script(render("f4/ask") + text)
    if not tagged(rows, "field"):
        raise TaskError("the script asks for no basis")
    p, weights = int(tagged(rows, "field")[0][0]), [int(weight) for (weight,) in tagged(rows, "weight")]
    equations: dict[str, SparsePolynomial] = defaultdict(dict)
    for number, coefficient, exponents in tagged(rows, "term"):
        *unknowns, _w = map(int, exponents.split(","))
        equations[number][tuple(unknowns)] = int(coefficient) % p
    return _in_singular(groebner_basis(path, list(equations.values()), weights, p), weights)


def _in_singular(basis: Sequence[SparsePolynomial], weights: Sequence[int]) -> str:
    """The basis as vectors of coefficients, which Singular reads many times as fast as sums of terms."""

    def order(exponents: Powers) -> tuple[int, ...]:
        return sum(e * weight for e, weight in zip(exponents, weights, strict=True)), *(-e for e in exponents[::-1])

    monomials = sorted(set().union(*basis), key=order)
    places = {exponents: place for place, exponents in enumerate(monomials)}
    elements = []
    for polynomial in basis:
        length = max(places[exponents] for exponents in polynomial) + 1
        elements.append([polynomial.get(exponents, 0) for exponents in monomials[:length]])
    return render("f4/answer", monomials=monomials, elements=elements)
