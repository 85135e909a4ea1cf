"""A model, which gives each size (M, N) a polynomial, and its channels, in which transfer matrices sweep its lattice.

With u = i x, Z(u) = i^V z(x), where V is the number of vertices and z has rational coefficients.
Every method computes z, and `PartitionFunction` presents it as Z.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import prod
from operator import attrgetter
from typing import Any, ClassVar

from flint import acb, fmpq_poly
from gmpy2 import mpq

from orchestrator.arithmetic.factored import Bound, Factored
from orchestrator.arithmetic.numbers import GaussianRational
from orchestrator.arithmetic.rationals import Rational, square_root
from orchestrator.errors import InputError
from orchestrator.models.interface.chart import Chart
from orchestrator.models.interface.options import FREE, LETTERS
from orchestrator.models.interface.parameters import Parameters
from orchestrator.models.interface.sector import Sector
from orchestrator.text.inputs import whole_number

MAX_DEGREE = 4_000_000
"""The transforms have room for three disjoint sets of this many points, and for no more."""


@dataclass(frozen=True)
class Model(Parameters):
    @property
    @abstractmethod
    def description(self) -> str:
        """Its name in a message, such as `the torus`."""

    @property
    @abstractmethod
    def channels(self) -> tuple[Channel, ...]:
        """Its channels. The first has the width M, and the sectors that `magnons` counts."""

    @abstractmethod
    def vertices(self, M: int, N: int) -> int:
        """Their number V."""

    def degree(self, M: int, N: int) -> int:
        """A bound on the degree of z at this size."""
        return self.vertices(M, N)

    @abstractmethod
    def bound(self, M: int, N: int) -> Bound:
        """A bound on the coefficients of z at this size."""

    def identities(self, M: int, N: int, z: Sequence[Rational]) -> Mapping[str, bool]:
        """Exact facts about z, in words, and whether these degree + 1 coefficients obey each."""
        return {}

    @property
    def recipes(self) -> tuple[str, ...]:
        """The recipes of the `groebner` method that its templates have."""
        return ("tuned",)

    @property
    def remark(self) -> str | None:
        """What a user should know about these parameters before asking for z."""
        return None

    @property
    def shows_its_size(self) -> bool:
        """Whether `size_shown` can tell M and N from a polynomial's two lowest terms."""
        return False

    def size_shown(self, lowest: int, q: int, degree: int) -> tuple[int, int] | None:
        """The size from Z at x = q modulo q^2, for a large prime q, and a bound on Z's degree. None if none fits."""
        return None

    def channel(self, name: str) -> Channel:
        for channel in self.channels:
            if channel.name == name:
                return channel
        names = " and ".join(channel.name for channel in self.channels)
        raise InputError(f"{self.description} has no {name} channel, only {names}")

    def narrow_channel(self, M: int, N: int) -> Channel:
        """The one of least width, whose condensation curves the zeros lie near."""
        return min(self.channels, key=lambda channel: channel.width_and_length(M, N)[0])

    def has_size(self, M: int, N: int) -> bool:
        return self.magnons is None or self.magnons in self.channels[0].magnon_numbers(M)

    def require_size(self, M: int, N: int) -> None:
        if not self.has_size(M, N):
            self.channels[0].chosen_sector(M, self.magnons)

    def broken_identity(self, M: int, N: int, z: Sequence[Rational]) -> str | None:
        """The first of the exact identities that these coefficients break, if any."""
        missing = self.degree(M, N) + 1 - len(z)
        if missing < 0:
            return f"the degree is at most {self.degree(M, N)}"
        identities = self.identities(M, N, [*z, *[0] * missing])
        return next((words for words, holds in identities.items() if not holds), None)


@dataclass(frozen=True)
class Channel(ABC):
    """The transfer matrix acts on the *width*, one of M and N, and is raised to the other, the *length*."""

    model: Model

    name: ClassVar[str]
    width_name: ClassVar[str]
    max_width: ClassVar[int]
    """The basis of a wider transfer matrix would not fit in a workstation's memory."""
    commutes: ClassVar[bool] = False
    """Whether each sector's A(x) have the degree `width` and commute, and A(0) is a multiple of the circuit's shift."""
    locus_class: ClassVar[str | None] = None
    """Its `Locus`, as `module:class`. That takes SciPy, so it is imported when it is first needed."""
    traced_as: ClassVar[str | None] = None
    """The name of another channel of the model, if that has the same curves."""

    @property
    def length_name(self) -> str:
        return "N" if self.width_name == "M" else "M"

    def size(self, width: int, length: int) -> tuple[int, int]:
        """The (M, N) of this width and length."""
        return (width, length) if self.width_name == "M" else (length, width)

    def width_and_length(self, M: int, N: int) -> tuple[int, int]:
        return self.size(M, N)

    def degree(self, width: int, length: int) -> int:
        return self.model.degree(*self.size(width, length))

    @property
    def chart(self) -> Chart:
        """The variable in which zeros are sought. Any will do, and a fitting one is quicker. This has w = -b/a."""
        return Chart(-1, 1)

    @abstractmethod
    def magnon_numbers(self, width: int) -> Sequence[int]:
        """The K of all the sectors."""

    @abstractmethod
    def sector(self, width: int, K: int) -> Sector: ...

    def splitting(self, width: int) -> tuple[int, Rational]:
        """The `order` and the `radicand` whose roots a prime must have for a sector to split into momenta.

        A channel whose circuits have a `ShiftGauge` gives the radicand of that.
        """
        return (width if self.commutes else 1), 1

    def sectors(self, width: int) -> list[Sector]:
        """The sectors that z is made of, by rising K."""
        numbers = self.magnon_numbers(width) if self.model.magnons is None else [self.model.magnons]
        return [sector for K in numbers if (sector := self.sector(width, K)).multiplicity]

    def lattice_terms(self, width: int) -> dict[Sector, Rational]:
        """z as a weighted sum over sectors that have circuits."""
        weights: dict[Sector, Rational] = defaultdict(int)
        for sector in self.sectors(width):
            for sign, part in sector.parts:
                weights[part] += sign * sector.multiplicity
        return {part: weight for part, weight in weights.items() if weight}

    def chosen_sector(self, width: int, K: Any, least: int = 0) -> Sector:
        """The sector that a user names. K may be None where the channel has no choice."""
        numbers = self.magnon_numbers(width)
        known = f"K = {least} to {numbers[-1]}"
        if K is None and len(numbers) > 1:
            raise InputError(f"the {self.name} channel needs the number of magnons, {known}")
        number = whole_number(numbers[0] if K is None else K, "K", least)
        if number not in numbers:
            most = f"{self.width_name} = {width}" if numbers[-1] == width else f"{self.width_name} = {width} allows"
            raise InputError(f"K = {number} is more than {most}; the sectors are {known}")
        return self.sector(width, number)

    def __str__(self) -> str:
        return self.name


def value_at_minus_one(z: Sequence[Rational]) -> Rational:
    return sum(z[::2]) - sum(z[1::2])


# --- What a model supplies so that Delta may be left free, or the weights be given; and the model that results.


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

    @property
    def bad_primes(self) -> int:
        return self.sample.bad_primes * prod(int(value.denominator) for value in filter(None, self.values.values()))

    def bound(self, M: int, N: int) -> Bound:
        """It bounds the coefficients in a, b and c, or else those in x and n."""
        norm = self.weighted.weights_norm(M, N, 1, 1, 1) if self.weights else self.sample.delta_norm(M, N)
        return Bound(norm, self.sample.bound(M, N).denominator)
