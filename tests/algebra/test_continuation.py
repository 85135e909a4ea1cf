"""The certified numerical route, against the exact one, and its certificates against false claims."""

import numpy as np
import pytest
from flint import acb, ctx

import orchestrator
from orchestrator.algebra.solver import continuation, solving
from orchestrator.algebra.solver.certificates import Certifier, overlapping
from orchestrator.algebra.solver.continuation import follow
from orchestrator.algebra.system import System
from orchestrator.singular.process import locate
from tests.helpers.routes import by_continuation, exactly, solved_here


@pytest.mark.parametrize(
    ("sector", "keywords", "labelled"),
    [
        (("open", 1, 0), {"at": 2}, 0),
        (("open", 3, 2), {"at": "1/3+2i", "digits": 60}, 0),
        (("open", 2, 2), {"at": 10**9}, 0),
        (("closed", 4), {"at": "-i"}, 3),
        (("closed", 5), {"at": "1+i"}, 0),
        (("closed", 3), {"at": "1e-100-i"}, 0),  # singular to within the first precision
        (("torus", 6, 3), {}, 1),
        (("torus", 6, 2), {"delta": "3/2"}, 1),
        (("torus", 4, 2), {"delta": "-1/3", "at": 2}, 1),
        (("open", 2, 1), {"delta": 2, "at": "1+i"}, 0),
        (("open", 1, 2), {"boundary": (1, "1/2"), "at": 3}, 0),
    ],
    ids=str,
)
def test_both_routes_print_the_same(monkeypatch, sector, keywords, labelled):
    found = by_continuation(monkeypatch, *sector, **keywords)
    assert found.as_json() == exactly(monkeypatch, *sector, **keywords).as_json()
    assert sum(bool(solution.labels) for solution in found) == labelled


def test_paths_that_doubles_lose_are_followed_precisely(monkeypatch):
    """One path stalls at its start, and another jumps to its neighbour."""

    def faulty(homotopy, points, *rest, **keywords):
        paths = follow(homotopy, points, *rest, **keywords)
        if len(points) > 1:
            paths.points[0], paths.times[0], paths.arrived[0] = points[0], 0, False
            paths.points[1] = paths.points[2]
        return paths

    start = continuation.wronski_start(2, 4, np.random.default_rng(0))
    monkeypatch.setattr(continuation, "wronski_start", lambda *_: start)
    monkeypatch.setattr(continuation, "follow", faulty)
    assert by_continuation(monkeypatch, "torus", 5, 2) == exactly(monkeypatch, "torus", 5, 2)


def test_coinciding_solutions_fall_back_to_the_quotient_ring(monkeypatch):
    monkeypatch.setattr(solving, "_EXACT_IS_QUICKER", {})
    assert max(solution.multiplicity for solution in solved_here("closed", 4, at=0)) > 1


def test_roots_that_are_all_equal():
    repeated = [s for s in orchestrator.roots("open", 3, 3, at="i") if not any(map(complex, s.roots))]
    assert [solution.labels for solution in repeated] == [("singular", "repeated roots")]


def test_only_simple_solutions_are_certified_and_only_different_ones_are_disjoint():
    with ctx.workprec(256):
        simple, double = Certifier([{(0, 0): 1, (): -2}]), Certifier([{(0, 0): 1, (0,): -2, (): 1}])
        boxes = [simple.enclose([guess]) for guess in (1.4, -1.4, 1.5)]
        assert boxes[0][0].overlaps(acb(2).sqrt()) and boxes[0][0].rad() < 1e-70
        assert (overlapping(boxes[:2]), overlapping(boxes)) == (set(), {0, 2})
        assert [double.enclose([guess]) for guess in (1, 1.001, acb(2) ** -200 + 1)] == [None] * 3


def test_a_bethe_root_at_zero_takes_no_more_precision_than_others():
    """With an odd number of magnons, the solutions that are their own mirror images have one."""
    solutions, _, bits = solving.solve(System.of("torus", 10, 5, None, False), 40, locate())
    assert any(root.contains(0) for solution in solutions for root in solution.roots)
    assert bits == 360
