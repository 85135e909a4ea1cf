"""Arithmetic on complex numbers over any exact ring. Users see those over the rationals as `GaussianRational`."""

from __future__ import annotations

import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

T = TypeVar("T")


def binary_power(base: T, exponent: int, times: Callable[[T, T], T] = operator.mul) -> T:
    """The power in any ring, for an exponent of 1 or more, by squaring and multiplying."""
    total = base
    for bit in f"{exponent:b}"[1:]:
        total = times(total, total)
        if bit == "1":
            total = times(total, base)
    return total


@dataclass(frozen=True)
class Gaussian:
    """real + i imag, where the parts may be numbers or polynomials."""

    real: Any
    imag: Any

    def __add__(self, other: Gaussian) -> Gaussian:
        return Gaussian(self.real + other.real, self.imag + other.imag)

    def __neg__(self) -> Gaussian:
        return Gaussian(-self.real, -self.imag)

    def __sub__(self, other: Gaussian) -> Gaussian:
        return Gaussian(self.real - other.real, self.imag - other.imag)

    def __mul__(self, other: Gaussian) -> Gaussian:
        real = self.real * other.real - self.imag * other.imag
        if other is self:
            return Gaussian(real, 2 * self.real * self.imag)
        return Gaussian(real, self.real * other.imag + self.imag * other.real)

    def __pow__(self, exponent: int) -> Gaussian:
        """The power, for an exponent of 1 or more."""
        return binary_power(self, exponent)

    @property
    def norm(self) -> Any:
        return self.real**2 + self.imag**2

    def scaled(self, factor: Any) -> Gaussian:
        return Gaussian(self.real * factor, self.imag * factor)

    def __bool__(self) -> bool:
        return bool(self.real or self.imag)
