"""Says whether a polynomial from anywhere is Z(u, M, N), by comparing it with the lattice at random points."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import prod
from typing import Any

from flint import nmod
from gmpy2 import mpz

from orchestrator.arithmetic.primes import random_point
from orchestrator.base.files import PathLike
from orchestrator.engine.settings import total_memory
from orchestrator.errors import InputError, TooLargeError
from orchestrator.farm.checks import LatticeChecker, checkers
from orchestrator.formats.readers import read_polynomial, read_text
from orchestrator.formats.substitution import Reading, Substitution
from orchestrator.methods.lattice import direct
from orchestrator.models.cylinder.model import PAPER
from orchestrator.text.gaussian import GaussianRational
from orchestrator.text.inputs import whole_number

POINTS = 3
MAX_SECONDS = 3600


@dataclass(frozen=True)
class Verdict:
    """True, in a condition, when the polynomial is Z(u, M, N). The size is None if it fits none."""

    matches: bool
    M: int | None
    N: int | None
    reason: str
    variable: str | None = "u"
    """The name that was taken as the variable, or None if the text has none."""
    reading: str = ""
    """How the text was read."""
    shift: str = "0"
    """The variable stands for u plus this."""

    def __bool__(self) -> bool:
        return self.matches

    def __str__(self) -> str:
        name = f"Z(u, {self.M}, {self.N})" if self.M else "Z(u, M, N) for any M and N"
        meaning = "u" if self.shift == "0" else f"u + {self.shift}".replace("+ -", "- ")
        if self.variable not in (None, meaning):
            name += f", with {self.variable} for {meaning}"
        if self.matches:
            return f"this is {name}: {self.reason}"
        return f"this is NOT {name}: {self.reason} (it was read as {self.reading})"


def verify(path: PathLike, size: Sequence[int] | None = None, *, shift: Any = 0) -> Verdict:
    """`verify_text` on a file, which may be gzipped."""
    size, shift = _valid(size), GaussianRational.of(shift)
    try:
        return verify_text(read_text(path), size, shift=shift)
    except InputError as error:
        raise type(error)(f"{path}: {error}") from None


def verify_text(text: str, size: Sequence[int] | None = None, *, shift: Any = 0) -> Verdict:
    """(M, N) is `size`, or else the one in the text's label, or else the one that its lowest terms imply.

    The text's variable stands for u + `shift`, where `shift` is a Gaussian rational.
    """
    shift = GaussianRational.of(shift)
    points = _points(direct.PRIME_BITS, POINTS)
    ((_, q),) = _points(62, 1)
    # One pass gives z at every point, and at x = q modulo q^2, which shows its two lowest coefficients.
    at_u = _substitution([*points, (q, q * q)], [*(p for _, p in points), q])
    reading = read_polynomial(text, at_u.shifted(shift))
    if reading.claim.parameters:
        raise InputError(f"it names a model with {', '.join(reading.claim.parameters)}, which this release lacks")
    chosen, fault = _compare(reading, _valid(size) or reading.claim.size, points, q)
    M, N = chosen or (None, None)
    reason = fault or f"it agrees with the lattice at {POINTS} random points modulo random primes"
    return Verdict(not fault, M, N, reason, reading.variable, reading.how, str(shift))


def _compare(
    reading: Reading, size: tuple[int, int] | None, points: Sequence[tuple[int, int]], q: int
) -> tuple[tuple[int, int] | None, str | None]:
    """The size that it was compared at, and why it is not Z there, if it is not."""
    implied = _implied_size(reading, q)
    size = size or implied
    if not size:
        return None, "its lowest terms and its degree fit no size"
    if size != implied:
        hint = f"are those of Z(u, {implied[0]}, {implied[1]})" if implied else "or its degree are wrong"
        return size, f"its lowest terms {hint}"
    M, N = size
    for x, p in points:
        if (-1) ** (M * N % 2) * reading.value % p != _lattice_residue(M, N, x, p):
            return size, f"it differs from the lattice at u = {x} i modulo {p}"
    return size, None


def _valid(size: Sequence[int] | None) -> tuple[int, int] | None:
    if size is None:
        return None
    if not isinstance(size, Sequence) or len(size) != 2:
        raise InputError("size must be a pair (M, N)")
    return whole_number(size[0], "M"), whole_number(size[1], "N")


def _points(bits: int, count: int) -> list[tuple[int, int]]:
    """(x, p) with distinct primes in which -1 is a square."""
    found: dict[int, int] = {}
    while len(found) < count:
        x, p = random_point(bits)
        if p % 4 == 1:
            found[p] = x
    return [(x, p) for p, x in found.items()]


def _substitution(points: Sequence[tuple[int, int]], primes: Sequence[int]) -> Substitution:
    """One residue for u = i x and one for i, right modulo each point's modulus, which is p or p^2."""
    modulus, u, i = prod(m for _, m in points), 0, 0
    for (x, m), p in zip(points, primes, strict=True):
        root = pow(int(nmod(-1, p).sqrt()), p, m)  # the p-th power lifts a fourth root of unity to p^2
        selector = modulus // m * pow(modulus // m, -1, m)
        u, i = u + root * x * selector, i + root * selector
    return Substitution(mpz(modulus), mpz(u % modulus), mpz(i % modulus))


def _implied_size(reading: Reading, q: int) -> tuple[int, int] | None:
    """From Z = (-1)^(MN) 2^(2M+1) (1 + MN x + ...)."""
    constant, lowest = 2, int(reading.value % q)
    for M in range(1, reading.degree // 2 + 1):
        constant = 4 * constant % q
        if lowest in (constant, q - constant):
            sign = 1 if lowest == constant else -1
            area = int(sign * reading.value * pow(2, -2 * M - 1, q * q) % (q * q)) // q
            if area and area % M == 0 and 2 * area <= reading.degree and sign == (-1) ** (area % 2):
                return M, area // M
    return None


def _lattice_residue(M: int, N: int, x: int, p: int) -> int:
    for checker, seconds in checkers(LatticeChecker, PAPER, M, N).items():
        _, length = checker.channel.width_and_length(M, N)
        if POINTS * seconds <= MAX_SECONDS and checker.estimate([length]).memory <= total_memory():
            return direct.lattice_residues(checker.work([length]), x, p)[0]
    raise TooLargeError(f"evaluating Z(u, {M}, {N}) on the lattice would take over an hour or too much memory")
