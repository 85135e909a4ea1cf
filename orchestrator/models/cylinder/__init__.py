"""The cylinder of arXiv:2002.09019, with any anisotropy and any weight for the loops that wind round it."""

# Until the analysis and the algebra ask the models, they take these.
from math import comb


def open_dimension(M: int, K: int) -> int:
    return comb(2 * M + 1, K) - (comb(2 * M + 1, K - 1) if K else 0)


def sector_dimension(channel: str, width: int, K: int) -> int:
    return open_dimension(width, K) if channel == "open" else comb(width, width // 2)


def sector_name(channel: str, width: int, K: int) -> str:
    return f"open_M{width}_K{K}" if channel == "open" else f"closed_N{width}"


def spin_zero_dimension(N: int) -> int:
    return comb(2 * N, N) // (N + 1)


def multiplicity(M: int, K: int) -> int:
    return 2 * M + 2 - 2 * K


def size_of(channel: str, width: int, length: int) -> tuple[int, int]:
    return (width, length) if channel == "open" else (length, width)
