"""One table of sizes through every method, channel and recipe."""

import pytest

import orchestrator
from orchestrator.paper.published import polynomials, residues
from orchestrator.pipeline.planning import Request
from tests.helpers.support import brute_force

SIZES = [(1, 1), (1, 2), (1, 5), (2, 1), (2, 2), (2, 3), (2, 6), (3, 4), (3, 5)]


@pytest.mark.parametrize("route", Request(1, 1).routes, ids=str)
def test_every_route_agrees_with_the_definition_and_the_paper(route):
    sizes = [size for size in SIZES if size != (2, 6) or (route.channel, route.recipe) != ("closed", "paper")]
    orchestrator.run_campaign({"run": [{"M": M, "N": N, **vars(route)} for M, N in sizes]})
    for M, N in sizes:
        Z = orchestrator.partition_function(M, N, **vars(route))
        assert (Z.method, Z.channel, Z.recipe) == (route.method, route.channel, route.recipe)
        is_from_bethe = route.method == "groebner" or (route.method, route.channel) == ("recurrence", "closed")
        assert Z.checks[-1].startswith("lattice" if is_from_bethe else "Singular")
        assert sum(c * 1000**k for k, c in enumerate(Z.z)) == brute_force("closed", M, N, 1000, 1)
        if (M, N) in polynomials():
            assert list(Z.coefficients) == polynomials()[M, N]


@pytest.mark.parametrize("channel", ["open", "closed"])
@pytest.mark.parametrize("size", [(1, 1), (1, 3), (2, 2), (2, 3)])
def test_phases_follow_the_definition_in_both_channels(shared_store, channel, size):
    Z = orchestrator.partition_function(*size, results=shared_store)
    assert complex(Z.evaluate("1/2-2i")) == pytest.approx(brute_force(channel, *size, 0.5 - 2j), rel=1e-12)


@pytest.mark.parametrize("size", [(4, 128), (2, 512), (128, 7), (7, 7), (8, 8)])
def test_reference_residues(size):
    reference = residues()[size]
    Z = orchestrator.partition_function(*size, method="lattice" if size[0] == size[1] else "recurrence")
    assert Z.residue(reference.x, reference.p) == reference.z


@pytest.mark.parametrize(
    ("channel", "sizes"), [("open", {"M": 3, "N": [13, 26, 104]}), ("closed", {"M": [29, 116], "N": 4})]
)
def test_chains_on_a_prime_length(channel, sizes):
    runs = [sizes | {"method": method, "channel": channel} for method in ("recurrence", "lattice")]
    for outcome in orchestrator.run_campaign({"run": runs}):
        ours, other = (orchestrator.partition_function(outcome.M, outcome.N, method=run["method"]) for run in runs)
        assert ours == other
        assert ours.method != other.method
