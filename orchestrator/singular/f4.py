"""Runs a script with msolve's Gröbner basis in the place of Singular's own.

The script is run twice: as far as its equations, and then whole, with the basis put before it. Singular
tests that basis before it uses it. The script itself is unchanged, so it still runs by hand.
"""

import logging
from collections import defaultdict
from collections.abc import Sequence

from orchestrator.errors import TaskError
from orchestrator.singular import msolve
from orchestrator.singular.msolve import Powers, SparsePolynomial
from orchestrator.singular.scripts import Printed, run_script, tagged
from orchestrator.singular.templates import render

log = logging.getLogger("sixvertex")


def run_with_f4(text: str) -> Printed:
    """Run a script that needs one basis modulo a prime. Where msolve is missing or fails, Singular finds it."""
    if path := msolve.locate():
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
    return _in_singular(msolve.groebner_basis(path, list(equations.values()), weights, p), weights)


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
