"""The tolerances that several stages share. Each is a length in zeta unless it says otherwise."""

CONVERGED = 1e-8
"""Newton's method stops at so short a step: the next would be lost in the rounding of doubles."""
NUDGE = 1e-6
"""A step that shows which way a branch heads: far above the error of its points, and far below any of its features."""
SLOPE_NOISE = 1e-7
"""Slopes that differ by less than this part of the steepest are equal, since they have half the digits of a double."""
NOT_ZERO = 1e-30
"""Keeps a divisor or a logarithm's argument off zero, and is too small to change any other number."""
