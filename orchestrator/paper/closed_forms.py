"""The closed forms of section 6 of arXiv:2002.09019 as printed, with principal roots. For comparing only."""

from cmath import sqrt
from collections.abc import Callable

_XI = (-1 + 1j * 3**0.5) / 2


def open_1(u: complex, N: int) -> complex:
    root = 1j * u / 2 * sqrt(3 * u**2 + 4)
    return 4 * (u + 1j) ** (2 * N) + 2 * sum((-(u**2) / 2 - 1 + sign * root) ** N for sign in (1, -1))


def closed_1(u: complex, M: int) -> complex:
    return 2 * (u + 2j) ** (2 * M)


def closed_2(u: complex, M: int) -> complex:
    root, scale = sqrt(1 + (u + 2j) * (u + 1j) ** 2 * u), u**2 * (u + 2j) ** 2
    odd = 16 * (u**2 + 2j * u - 2) * root / (scale * _polynomial(u, 1, 4j, -5, -2j, 1))
    return -(u**2) / 16 * sum((1 - 1j * u - s * root) ** (2 * M + 1) * (32 / scale + s * odd) for s in (1, -1))


def closed_3(u: complex, M: int, pairing: tuple[int, ...] = (0, 1, 2)) -> complex:
    """Eigenvalue k goes with weight pairing[k]. The default is the printed pairing."""
    eigenvalues = _cubic(
        _polynomial(u, 2, 3j, -2),
        _polynomial(u, -6j, 31, 54j, -41, -12j, 4),
        _polynomial(u, 27j, -216, -684j, 1096, 1035j, -840, -666j, 300, 72j, -16),
        first=1,
    )
    P = _polynomial(u, 27, 270j, -1125, -2520j, 3345, 2934j, -1875, -420j, -468, -96j, 64)
    P0 = _polynomial(u, 27, 270j, -1395, -4680j, 10680, 16704j, -16608, -7872j, -576, -1536j, 1024)
    P1 = _polynomial(u, 27, 270j, -1530, -5760j, 15360, 29664j, -39648, -33792j, 11520, -6144j, 4096)
    cube = (u * (2j + u)) ** 3
    weights = _cubic(-512 / cube, 16384 / cube**2 * P0 / P, -4194304 / cube**3 * P1 / P, first=0)
    total = sum(value ** (2 * M + 1) * weights[k] for value, k in zip(eigenvalues, pairing, strict=True))
    return complex(-1j * (-1) ** M / 64 * u**3 * total)


PRINTED: list[tuple[str, int, Callable[..., complex]]] = [
    ("open", 1, open_1),
    ("closed", 1, closed_1),
    ("closed", 2, closed_2),
    ("closed", 3, closed_3),
]


def _polynomial(u: complex, *descending: complex) -> complex:
    return sum(c * u**k for k, c in enumerate(reversed(descending)))


def _cubic(b: complex, delta0: complex, delta1: complex, first: int) -> list[complex]:
    C = ((delta1 + sqrt(delta1**2 - 4 * delta0**3)) / 2) ** (1 / 3)
    return [-(b + _XI**k * C + delta0 / (_XI**k * C)) / 3 for k in range(first, first + 3)]
