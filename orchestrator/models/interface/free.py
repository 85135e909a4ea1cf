"""What a model supplies so that Delta may be left free, or the weights be given; and the model that results."""

from abc import abstractmethod
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

from flint import acb, fmpq_poly
from gmpy2 import mpq

from orchestrator.arithmetic.balls import square_root
from orchestrator.arithmetic.bounds import Bound
from orchestrator.arithmetic.factored import Factored
from orchestrator.arithmetic.rationals import Rational
from orchestrator.models.interface.model import Model
from orchestrator.models.interface.options import FREE, LETTERS
from orchestrator.text.numbers import GaussianRational


class TakesFreeDelta(Model):
    """z is a polynomial in x and n = 2 Delta. At every whole n, its `bound` has the same denominator and the step 1."""

    @abstractmethod
    def delta_degree(self, M: int, N: int) -> int:
        """A bound on the degree of z in Delta."""

    @abstractmethod
    def delta_norm(self, M: int, N: int) -> Factored:
        """A number that bounds the coefficients of z in x and n."""


class TakesWeights(TakesFreeDelta):
    """Z is homogeneous in the weights, and even in c. Those of z are a = 1 + x, b = x and c^2 = a^2 + b^2 - n a b."""

    @abstractmethod
    def weights_norm(self, M: int, N: int, a: Rational, b: Rational, c: Rational) -> Factored:
        """A number that bounds the sum of the moduli of all terms of Z, given bounds on those of the weights."""

    def delta_degree(self, M: int, N: int) -> int:
        return self.vertices(M, N) // 2

    def delta_norm(self, M: int, N: int) -> Factored:
        """The coefficients of a, b and c^2 have moduli that add up to 2, 1 and 7."""
        return self.weights_norm(M, N, 2, 1, mpq(8, 3))

    def weights_at(self, u: acb, delta: acb, i: acb) -> list[acb]:
        """The weights of Z(u). Either root serves for c."""
        return [u + i, u, square_root(i * i + (2 - 2 * delta) * u * (u + i))]

    def weight_at(self, weight: fmpq_poly, a: Any, b: Any, c: Any) -> Any:
        """What a weight of one of its gates becomes. Away from Delta = 1 its degree and constant tell which it is."""
        if weight.degree() < 1:
            return a**0 * weight[0]
        return c * c if weight.degree() == 2 else a if weight[0] else b


class TakesGates(TakesWeights):
    """Z is the entry of a quantum circuit between a basis state and itself, and has one sector of one layer."""

    @abstractmethod
    def fsim(self, theta: acb, phi: acb, M: int, N: int) -> tuple[list[acb], acb]:
        """The weights of the gate fSim(theta, phi), and the factor from Z to that circuit's amplitude."""

    @abstractmethod
    def fsim_by_definition(self, theta: acb, phi: acb, M: int, N: int) -> acb:
        """That amplitude from the gate's own matrix."""


def _of_sample(name: str) -> Any:
    return property(attrgetter(f"sample.{name}"))


@dataclass(frozen=True)
class FreeModel(Model):
    """A model without a Delta: that is a variable, or the weights take the place of both u and Delta.

    Its channels, and so its routes and their costs, are those of its `sample`.
    """

    sample: TakesFreeDelta
    """The model at a Delta at which nothing special happens."""
    weights: tuple[GaussianRational | None, ...] = ()
    """a, b and c, with None for a free one. It is empty if Delta is the variable."""
    at: GaussianRational | None = None
    """The value of u, if Delta is to be the only variable."""

    geometry = _of_sample("geometry")
    description = _of_sample("description")
    channels = _of_sample("channels")
    has_size = _of_sample("has_size")
    require_size = _of_sample("require_size")
    vertices = _of_sample("vertices")
    degree = _of_sample("degree")

    def at_delta(self, delta: Rational) -> Model:
        """An option that was left at its default follows Delta. A default may be an int, whose inverse is a float."""
        given = {name: getattr(self.sample, name) for name in self.sample.changed_options} | {"delta": mpq(delta)}
        values = self.sample.family.completed(given)
        exact = {name: mpq(value) if isinstance(value, int) else value for name, value in values.items()}
        return self.sample.of(magnons=self.magnons, **exact)

    @property
    def weighted(self) -> TakesWeights:
        """The sample of a model that has `weights`."""
        assert isinstance(self.sample, TakesWeights)
        return self.sample

    @property
    def values(self) -> dict[str, GaussianRational | None]:
        """By the name of each argument of Z, its value, or None if it is a variable."""
        return dict(zip(LETTERS, self.weights, strict=True)) if self.weights else {"u": self.at, "delta": None}

    @property
    def variables(self) -> tuple[str, ...]:
        return tuple(name for name, value in self.values.items() if value is None)

    @property
    def changed_options(self) -> dict[str, Any]:
        texts = {n: n if v is None else str(v).replace(" ", "").replace("*", "") for n, v in self.values.items()}
        others = {name: value for name, value in self.sample.changed_options.items() if name != "delta"}
        if self.weights:
            return {"weights": list(texts.values())} | others
        return {"delta": FREE} | others | ({} if self.at is None else {"at": texts["u"]})

    def arguments(self, M: object, N: object) -> str:
        return super().arguments(M, N) if "u" in self.variables else f"{M}, {N}"

    @property
    def bad_primes(self) -> int:
        product = self.sample.bad_primes
        for value in filter(None, self.values.values()):
            product *= int(value.denominator)
        return product

    def bound(self, M: int, N: int) -> Bound:
        """It bounds the coefficients in a, b and c, or else those in x and n."""
        norm = self.weighted.weights_norm(M, N, 1, 1, 1) if self.weights else self.sample.delta_norm(M, N)
        return Bound(norm, self.sample.bound(M, N).denominator)
