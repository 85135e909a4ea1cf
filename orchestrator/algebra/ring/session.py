"""The quotient ring of some equations, on FLINT's polynomials, with a Singular session of its own."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from flint import fmpq, fmpq_mat, fmpq_mpoly

from orchestrator.algebra.ring.presentation import Exponents, Presentation, terms
from orchestrator.errors import InputError
from orchestrator.singular.process import SingularProcess
from orchestrator.singular.templates import render


class Ring:
    """A context manager. `seconds` gives the limit on each wait for Singular, if there is one.

    After a timeout or Ctrl-C, the next question starts a new session from the basis already found.
    """

    def __init__(self, system: Presentation, singular: str, seconds: Callable[[], float | None] = lambda: None) -> None:
        self.system, self._singular, self._seconds, self._closed = system, singular, seconds, False
        limit = seconds()
        self._process = SingularProcess(singular)
        basis = system.read(self._process.exchange(system.script(), limit), "basis")
        self._basis = [f for f, _ in basis]
        self.monomials = system.standard_monomials([lead for _, lead in basis])
        self.real_basis = self.monomials + [(*monomial[:-1], 1) for monomial in self.monomials]
        """The exponents of a basis over the rationals: the monomials, and then t times each."""

    def __enter__(self) -> Ring:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self._closed = True
        self._process.close()

    def reduce(self, f: fmpq_mpoly) -> fmpq_mpoly:
        """The normal form of f."""
        return self._ask(f, self.monomials[:1])[0]

    def real_matrix(self, f: fmpq_mpoly) -> fmpq_mat:
        """The matrix of multiplication by f on `real_basis`."""
        D, columns = len(self.monomials), [self.coordinates(image) for image in self._ask(f, self.monomials)]
        # t (a + b t) = -b + (a + trace b) t
        trace, halves = self.system.trace, [(column[:D], column[D:]) for column in columns]
        times_t = [[-b for b in high] + [a + trace * b for a, b in zip(low, high, strict=True)] for low, high in halves]
        return fmpq_mat(columns + times_t).transpose()

    def coordinates(self, f: fmpq_mpoly) -> list[fmpq]:
        """The coefficients of a normal form on `real_basis`."""
        return [f[exponents] for exponents in self.real_basis]

    def _ask(self, f: fmpq_mpoly, monomials: Sequence[Exponents]) -> list[fmpq_mpoly]:
        """The normal form of f times each monomial."""
        if self._closed:
            raise InputError("the quotient ring is closed")
        if not self._process.alive:
            self._process.close()
            self._process = SingularProcess(self._singular)
            self._process.exchange(self.system.script(self._basis))
        code = render("normal_forms", f=terms(f), monomials=monomials, variables=self.system.names)
        return [self.system.parse(text) for (text,) in self._process.exchange(code, self._seconds())]
