"""Which of the transforms' points determine a polynomial."""

from collections.abc import Iterator

from orchestrator.arithmetic.kernels import LANES
from orchestrator.base.tasks import task_groups

POINT_STEP = 2 * LANES
"""Points come in opposite pairs, and one of each pair fills a lane."""
_QUICK_BLOCKS = 3


def point_count(degree: int) -> int:
    """Enough points for this degree, with at least one to spare."""
    return (degree + 1) // POINT_STEP * POINT_STEP + POINT_STEP


def quick_count(degree: int) -> int:
    """A few points more, where they are cheap: each binary digit of the count costs a transform one pass."""
    count = point_count(degree)
    while count.bit_count() > _QUICK_BLOCKS:
        count += count & -count
    return count


def point_span(degree: int, coset: int = 1) -> range:
    """Indices of enough points. Any coset from 1 up avoids the points 1 and -1."""
    return span_of(point_count(degree), coset)


def span_of(count: int, coset: int = 1) -> range:
    first = coset << count.bit_length()
    return range(first, first + count)


def task_blocks(span: range, point_seconds: float, target: float) -> list[range]:
    """Cut a span into tasks of about `target` seconds."""
    groups = task_groups(span[::POINT_STEP], lambda _: POINT_STEP * point_seconds, target)
    return [range(group[0], group[-1] + POINT_STEP) for group in groups]


def blocks(span: range, most: int) -> Iterator[range]:
    """Cut a span into pieces that a transform can take, of about `most` points."""
    size = max(POINT_STEP, 1 << max(most, 1).bit_length() - 1)
    starts = range(span.start & -size, span.stop, size) if span else ()
    return (range(max(start, span.start), min(start + size, span.stop)) for start in starts)
