"""Many integer polynomials, laid out to be reduced modulo prime after prime and evaluated together."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from gmpy2 import mpz
from numpy.typing import NDArray

from orchestrator.arithmetic.field import Field, Values, empty_rows
from orchestrator.arithmetic.interpolation import quick_count
from orchestrator.arithmetic.kernels import LANES, pointwise, transform
from orchestrator.arithmetic.kernels.lanes import Rows
from orchestrator.base.tasks import Shared

_LIMB_BYTES = 6


@dataclass(frozen=True)
class PackedPolynomials:
    count: int
    groups: tuple[Rows, ...]
    """For LANES polynomials at a time, signed 48-bit limbs of shape (terms, limbs, LANES)."""

    @classmethod
    def of(cls, polynomials: Sequence[Sequence[mpz]]) -> Self:
        starts = range(0, len(polynomials), LANES)
        return cls(len(polynomials), tuple(_limbs(polynomials[start : start + LANES]) for start in starts))

    def shared(self) -> Shared:
        """The polynomials as an argument of tasks, keyed by their contents."""
        digest = hashlib.sha256(repr([self.count, *(group.shape for group in self.groups)]).encode())
        for group in self.groups:
            digest.update(group.data)
        return Shared(digest.hexdigest(), self)


def _limbs(polynomials: Sequence[Sequence[mpz]]) -> Rows:
    bits = max((c.bit_length() for polynomial in polynomials for c in polynomial), default=0)
    limbs = bits // (8 * _LIMB_BYTES) + 1
    out = np.zeros((max(1, *map(len, polynomials)), limbs, LANES))
    for lane, polynomial in enumerate(polynomials):
        data = b"".join(abs(c).to_bytes(limbs * _LIMB_BYTES, "little") for c in polynomial)
        words = np.zeros((len(polynomial), limbs, 8), np.uint8)
        words[..., :_LIMB_BYTES] = np.frombuffer(data, np.uint8).reshape(-1, limbs, _LIMB_BYTES)
        signs = np.array([-1.0 if c < 0 else 1.0 for c in polynomial])
        out[: len(polynomial), :, lane] = words.view("<u8")[..., 0] * signs[:, None]
    return out


def residues_of(numbers: Sequence[mpz], primes: Sequence[int]) -> list[NDArray[np.int64]]:
    """One matrix, with a row for each of these kernel primes."""
    limbs = _limbs([numbers[lane::LANES] for lane in range(LANES)])
    powers = np.array([Field(p).geometric(1, 256**_LIMB_BYTES, limbs.shape[1]) for p in primes])
    out = empty_rows(len(primes), len(limbs))
    pointwise.combine_rows(out, limbs, powers, np.array(primes, float))
    return [out.reshape(len(primes), -1)[:, : len(numbers)].astype(np.int64) % np.array(primes)[:, None]]


@dataclass(frozen=True)
class Places:
    """Where polynomials stand in a stack; see kernels/transform.py."""

    terms: NDArray[np.int64]
    """[member, i] is the term that polynomial i gives."""
    sign: int = 1
    """The factor of the values at the second member of a pair."""

    @property
    def padded(self) -> NDArray[np.int64]:
        members, count = self.terms.shape
        return np.hstack([self.terms, np.full((members, -count % LANES), -1)])


class ModularPolynomials:
    """Many polynomials modulo one prime, LANES side by side."""

    def __init__(self, field: Field, lengths: Sequence[int], count: int) -> None:
        """Makes room for `count` polynomials. `lengths` has the number of terms for each LANES of them."""
        self._field, self._count = field, count
        self._ends = np.cumsum(lengths)
        self._rows = empty_rows(int(self._ends[-1]))
        self._groups = np.split(self._rows, self._ends[:-1])

    @classmethod
    def of(cls, field: Field, polynomials: Sequence[Sequence[int]] | NDArray[np.int64]) -> Self:
        """From their coefficients, which are residues, the constant first."""
        if not isinstance(polynomials, np.ndarray):
            terms = max(1, *map(len, polynomials))
            polynomials = np.array([[*f, *[0] * (terms - len(f))] for f in polynomials], np.int64)
        count, terms = polynomials.shape
        groups = np.pad(polynomials, ((0, -count % LANES), (0, 0))).reshape(-1, LANES, terms).transpose(0, 2, 1)
        lengths = np.max(groups.any(axis=2) * np.arange(terms), axis=1) + 1
        found = cls(field, lengths, count)
        found._rows[:] = groups[np.arange(terms) < lengths[:, None]]
        return found

    @classmethod
    def reduced(cls, field: Field, packed: PackedPolynomials) -> Self:
        found = cls(field, [len(group) for group in packed.groups], packed.count)
        limbs = max(group.shape[1] for group in packed.groups)
        powers = np.array([[field.scalar(pow(256, _LIMB_BYTES * j, field.p)) for j in range(limbs)]])
        for rows, group in zip(found._groups, packed.groups, strict=True):
            pointwise.combine_rows(rows[None], group, powers, np.array([float(field.p)]))
        return found

    @classmethod
    def interpolated(cls, field: Field, stack: Rows, places: Places, first: int, degrees: Sequence[int]) -> Self:
        """The polynomials from a stack of their values at the points from `first`. Each takes as few as it can."""
        tops = [max(degrees[start : start + LANES]) for start in range(0, len(degrees), LANES)]
        polynomials, terms = cls(field, [top + 1 for top in tops], len(degrees)), places.padded
        tile = empty_rows(LANES)
        for g, (group, top) in enumerate(zip(polynomials._groups, tops, strict=True)):
            values = empty_rows(min(quick_count(top), len(terms) * len(stack) * LANES))
            transform.gather(values, stack, terms, places.sign, g, tile)
            group[:] = field.interpolate(values, first, top)
        return polynomials

    def coefficients(self, i: int) -> Values:
        """The coefficients of polynomial i, perhaps with high zeros."""
        return self._groups[i // LANES][:, i % LANES]

    def at(self, block: range, members: int = 1) -> Rows:
        """The stack of the polynomials' values at a block of points. With members=2, at the first of each pair."""
        stack, terms = empty_rows(len(block) // (members * LANES), self._count), np.full((members, self._count), -1)
        terms[0] = np.arange(self._count)
        self.fill(stack, Places(terms), block)
        return stack

    def fill(self, stack: Rows, places: Places, block: range) -> None:
        """Put the values of the first polynomials, as many as have places, into a stack."""
        terms, work = places.padded, empty_rows(LANES + len(block))
        rows, ends = self._rows, self._ends[: terms.shape[1] // LANES]
        roots, modulus = self._field.tables(block.stop)[0], self._field.modulus
        transform.evaluate_into(stack, terms, places.sign, block.start, rows, ends, work, roots, modulus)
