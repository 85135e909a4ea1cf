"""Which of the transforms' points determine a polynomial."""

from collections.abc import Iterator

from orchestrator.arithmetic.kernels import LANES

POINT_STEP = 2 * LANES
"""Points come in opposite pairs, and one of each pair fills a lane."""


def point_count(degree: int) -> int:
    """Enough points for this degree, with at least one to spare."""
    return (degree + 1) // POINT_STEP * POINT_STEP + POINT_STEP


def point_span(degree: int, coset: int = 1) -> range:
    """Indices of such points. Any coset from 1 up avoids the points 1 and -1."""
    first = coset << point_count(degree).bit_length()
    return range(first, first + point_count(degree))


def blocks(span: range, most: int) -> Iterator[range]:
    """Cut a span into pieces that a transform can take, of about `most` points."""
    size = max(POINT_STEP, 1 << max(most, 1).bit_length() - 1)
    return (span[start : start + size] for start in range(0, len(span), size))
