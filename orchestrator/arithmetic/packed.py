"""Many integer polynomials, laid out to be reduced modulo prime after prime and evaluated together."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from gmpy2 import mpz

from orchestrator.arithmetic.field import Field, empty_rows, swap_lanes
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
    def of(cls, polynomials: Sequence[Sequence[mpz]]) -> PackedPolynomials:
        starts = range(0, len(polynomials), LANES)
        return cls(len(polynomials), tuple(_limbs(polynomials[start : start + LANES]) for start in starts))

    def shared(self) -> Shared:
        """As an argument of tasks, keyed by its contents."""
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


class ReducedPolynomials:
    """Packed polynomials modulo one prime."""

    def __init__(self, packed: PackedPolynomials, field: Field) -> None:
        self._field, self._count = field, packed.count
        self._ends = np.cumsum([len(group) for group in packed.groups])
        self._rows = empty_rows(int(self._ends[-1]))
        powers = empty_rows(max(group.shape[1] for group in packed.groups))
        powers[:] = [[field.scalar(pow(256, _LIMB_BYTES * j, field.p))] for j in range(len(powers))]
        for group, end in zip(packed.groups, self._ends, strict=True):
            pointwise.reduce_limbs(self._rows[end - len(group) : end], group, powers, field.modulus)

    def at(self, block: range) -> Rows:
        """The stack of all the polynomials' values at a block of points."""
        return swap_lanes(self._values(block), self._count)

    def at_pairs(self, block: range) -> tuple[Rows, Rows]:
        """Two stacks: at the first point of each opposite pair, and at the second."""
        values = self._values(block)
        return swap_lanes(values[:, ::2], self._count), swap_lanes(values[:, 1::2], self._count)

    def _values(self, block: range) -> Rows:
        out = empty_rows(len(self._ends), len(block))
        roots = self._field.tables(block.stop)[0]
        transform.evaluate_many(out, block.start, self._rows, self._ends, roots, self._field.modulus)
        return out
