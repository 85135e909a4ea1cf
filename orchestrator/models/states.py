"""The states on which transfer matrices act: rows of spins, and link patterns. Sites count from 0."""

from dataclasses import dataclass
from functools import lru_cache
from math import comb

import numpy as np
from flint import fmpq_poly, fmpz_poly
from numpy.typing import NDArray

from orchestrator.arithmetic.factored import Factored
from orchestrator.arithmetic.rationals import Rational, to_fmpq
from orchestrator.models.interface.circuit import GatheringGate, Indices

# --- Spins: all ways to turn K of a row's spins down. Bit j of a state is set where site j is down.

States = NDArray[np.int64]


def highest_weights(sites: int, K: int) -> int:
    """The number of su(2) highest-weight states, which is also that of link patterns with K arcs."""
    return comb(sites, K) - (comb(sites, K - 1) if K else 0)


@lru_cache(maxsize=16)
def spin_states(sites: int, K: int, ballot: bool = False) -> States:
    """All states with K spins down, ascending. With `ballot`, only those that have no more downs than ups so far."""
    states, down = np.zeros(1, np.int64), np.zeros(1, np.int64)
    for site in range(sites):
        may_stay_up, may_turn = K - down < sites - site, down < (min(K, site / 2) if ballot else K)
        states = np.concatenate([states[may_stay_up], states[may_turn] | 1 << site])
        down = np.concatenate([down[may_stay_up], down[may_turn] + 1])
    return states


def is_down(states: States, site: int) -> NDArray[np.bool_]:
    return np.asarray(states >> site & 1, bool)


def antiparallel_pairs(states: States, first: int, second: int) -> tuple[Indices, Indices]:
    """The states in which `first` is down and `second` is up, and the same with those two spins exchanged."""
    rows = np.flatnonzero(is_down(states, first) & ~is_down(states, second))
    return rows, np.searchsorted(states, states[rows] ^ (1 << first | 1 << second))


def onto_highest_weights(sites: int, K: int, vectors: NDArray[np.int64], p: int) -> NDArray[np.int64]:
    """A multiple of the projection of columns with K spins down, modulo p < 2^50.

    S^- S^+ has the eigenvalue j (sites - 2K + j + 1) on the states that j lowerings gave, so K factors remove them.
    """
    states = spin_states(sites, K)
    rows = [np.flatnonzero(is_down(states, site)) for site in range(sites if K else 0)]
    images = [np.searchsorted(spin_states(sites, K - 1), states[down] ^ 1 << site) for site, down in enumerate(rows)]
    for j in range(1, K + 1):
        raised = np.zeros((comb(sites, K - 1), vectors.shape[1]), np.int64)
        for down, image in zip(rows, images, strict=True):
            raised[image] += vectors[down]
        vectors = j * (sites - 2 * K + j + 1) * vectors
        for down, image in zip(rows, images, strict=True):
            vectors[down] -= raised[image]
        vectors %= p
    return vectors


# --- Link patterns, and the Temperley-Lieb generators E_j on them. Bond j joins sites j and j+1.
# At loop weight 2, E_j = 1 - P, which is the paper's generator negated.

DEFECT = -1
LOOP_WEIGHT = 2


@dataclass(frozen=True, eq=False)
class LinkPatterns:
    """All planar ways to draw some arcs on a row of sites, with no arc over a defect."""

    codes: NDArray[np.int64]
    """The codes ascend. Bit j is set where site j is the right end of an arc."""
    partners: NDArray[np.int8]
    """`partners[pattern, site]` is the site at the other end of the arc, or DEFECT."""

    def __len__(self) -> int:
        return len(self.codes)

    @property
    def sites(self) -> int:
        return int(self.partners.shape[1])

    def index(self, partners: NDArray[np.int8]) -> Indices:
        """The position of each row of `partners` among the patterns."""
        codes = np.zeros(len(partners), np.int64)
        for site in range(self.sites):
            other = partners[:, site]
            codes |= ((other != DEFECT) & (other < site)).astype(np.int64) << site
        return np.searchsorted(self.codes, codes)

    def generator(self, bond: int) -> tuple[Indices, NDArray[np.int64]]:
        """E_bond sends pattern s to `weight[s]` times pattern `target[s]`; returns (target, weight).

        That is at loop weight 2. Joining two defects has weight 0. Without defects, the last bond closes the ring.
        """
        left, right = bond, (bond + 1) % self.sites
        a, b = self.partners[:, left].astype(np.int64), self.partners[:, right].astype(np.int64)
        weight = np.where(a == right, LOOP_WEIGHT, np.where((a == DEFECT) & (b == DEFECT), 0, 1))
        old = _right_end(a, left) | _right_end(b, right)
        new = _right_end(a, b) | (1 << max(left, right))
        return np.searchsorted(self.codes, np.where(weight == 1, self.codes & ~old | new, self.codes)), weight

    def gate(self, bond: int, identity: Factored, joined: fmpq_poly, loop_weight: Rational) -> GatheringGate:
        """identity + joined E_bond. It gathers into the patterns that have an arc on that bond."""
        image, weight = self.generator(bond)
        targets, sources = np.flatnonzero(weight == LOOP_WEIGHT), np.flatnonzero(weight == 1)
        counts = np.bincount(image[sources], minlength=len(self))[targets]
        keep = identity.expanded() + to_fmpq(loop_weight) * joined
        by_target = sources[np.argsort(image[sources], kind="stable")]
        return GatheringGate(identity, keep, joined, targets, counts, by_target)

    def reflection(self) -> Indices:
        """The image of each pattern when the row is reversed."""
        mirrored = self.partners[:, ::-1]
        return self.index(np.where(mirrored == DEFECT, DEFECT, self.sites - 1 - mirrored).astype(np.int8))

    def rotation(self) -> Indices:
        """The image of each defect-free pattern when every site j moves to j+1 round the ring."""
        return self.index((np.roll(self.partners, 1, axis=1) + 1) % self.sites)

    def dimers(self) -> int:
        """The position of the defect-free pattern (0,1)(2,3)..., the closed channel's initial state."""
        return int(self.index((np.arange(self.sites, dtype=np.int8) ^ 1)[None])[0])

    def closing_loops(self) -> Indices:
        """The closed channel's final state: the number of loops when a pattern meets the arcs (1,2)(3,4)...(2N-1,0)."""
        # A loop visits some odd sites in a cycle, and is counted at the least of them.
        rows = np.arange(len(self))
        loops = np.zeros(len(self), np.int64)
        for start in range(1, self.sites, 2):
            site = np.full(len(self), start, np.int8)
            least = np.ones(len(self), bool)
            for _ in range(self.sites // 2 - 1):
                site = self.partners[rows, (site + 1) % self.sites]
                least &= site >= start
            loops += least
        return loops


def _right_end(a: NDArray[np.int64], b: NDArray[np.int64] | int) -> NDArray[np.int64]:
    """The bit of the right end of the arc (a, b), or no bit if an end is a defect."""
    return np.where(np.minimum(a, b) == DEFECT, 0, 1 << np.maximum(np.maximum(a, b), 0))


@lru_cache(maxsize=16)
def link_patterns(sites: int, arcs: int) -> LinkPatterns:
    """Sector K of the open channel is (2M+1, K); the closed channel is (2N, N)."""
    codes = spin_states(sites, arcs, ballot=True)
    partners = np.full((len(codes), sites), DEFECT, np.int8)
    stack, height = np.zeros_like(partners), np.zeros(len(codes), np.int8)
    for site in range(sites):
        closes = (codes >> site & 1).astype(bool)
        ends, starts = np.flatnonzero(closes), np.flatnonzero(~closes)
        height[ends] -= 1
        partners[ends, site] = stack[ends, height[ends]]
        partners[ends, partners[ends, site]] = site
        stack[starts, height[starts]] = site
        height[starts] += 1
    return LinkPatterns(codes, partners)


def open_layers(M: int) -> tuple[range, range]:
    """The bonds of the two layers of gates (1+x) - x E_j in the open transfer matrix, in order of action."""
    return range(0, 2 * M, 2), range(1, 2 * M, 2)


def singlet_counts(M: int, K: int, highest_weight: bool) -> list[int]:
    """[m] is the number of eigenvectors of an open layer with singlets on m of its M bonds and triplets on the others.

    They have K spins down, which the powers of t count: a singlet has one, a triplet 1 + t + t^2, and the site without
    a gate 1 + t. A further factor 1 - t leaves only the highest-weight states.
    """
    t = fmpz_poly([0, 1])
    free_site = (1 + t) * (1 - t if highest_weight else 1)
    return [comb(M, m) * int(((1 + t + t * t) ** (M - m) * free_site)[K - m]) for m in range(K + 1)]


def closed_layers(N: int) -> tuple[range, range]:
    """The bonds of the two layers of gates (1+x) E_j - x in the closed transfer matrix, in order of action."""
    return range(1, 2 * N, 2), range(0, 2 * N, 2)
