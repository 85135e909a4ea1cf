"""Z at three exact weights, modulo primes and without a polynomial. A weight may be zero, and a may equal b."""

from collections.abc import Sequence
from dataclasses import replace
from math import lcm

from flint import fmpq_poly, nmod
from gmpy2 import mpq

from orchestrator.arithmetic import exact_point
from orchestrator.arithmetic.bounds import Bound
from orchestrator.arithmetic.factored import Factored
from orchestrator.arithmetic.gaussian import Gaussian
from orchestrator.arithmetic.multimodular import map_primes
from orchestrator.arithmetic.primes import PRIME_BITS, kernel_primes, small_primes
from orchestrator.arithmetic.rationals import root_above
from orchestrator.base.tasks import Cost, Runner
from orchestrator.methods.lattice import costs as lattice_costs
from orchestrator.methods.lattice import direct
from orchestrator.methods.method import Work
from orchestrator.methods.momenta import costs as momenta_costs
from orchestrator.methods.momenta.values import homogeneous_residues
from orchestrator.models.interface.circuit import Circuit, Gate, GatheringGate
from orchestrator.models.interface.free import FreeModel
from orchestrator.text.gaussian import GaussianRational


def estimate(work: Work, model: FreeModel, by_momenta: bool) -> Cost:
    each, size = (
        (momenta_costs.splitting_cost(work), PRIME_BITS)
        if by_momenta
        else (lattice_costs.plain_cost(work), direct.PRIME_BITS)
    )
    bits = _bound(work, model).bits
    return Cost(exact_point.sides(_unit(model)) * (bits // size + 1) * each.seconds, each.memory, held=2 * bits)


def value(runner: Runner, work: Work, model: FreeModel, by_momenta: bool) -> Gaussian:
    """Z from the blocks of one momentum, which need a Delta and so a b != 0, or else from the plain lattice."""
    (a, b, _), bound, (order, radicand) = _weights(model), _bound(work, model), work.channel.splitting(work.width)
    if by_momenta:
        primes = kernel_primes(bound.bits, model.bad_primes * int((a * b).norm.numerator), order, radicand)
    else:
        primes = small_primes(direct.PRIME_BITS, bound.bits, model.bad_primes, lcm(4, order), radicand)
    function, cost = _by_momenta if by_momenta else _plainly, estimate(work, model, by_momenta)
    return exact_point.lift(
        _unit(model), bound, 0, primes, lambda cases: map_primes(runner, function, cases, (work, model), cost)
    )


def lattice_residues(p: int, weights: Sequence[int], work: Work, model: FreeModel) -> list[int]:
    """Z at these weights modulo p < 2^31, for each length, from circuits whose gates are constants."""

    def number(weight: fmpq_poly) -> int:
        return int(model.weighted.weight_at(weight, *(nmod(w, p) for w in weights)))

    def constant(gate: Gate) -> Gate:
        identity, numbers = (
            Factored.linear(number(gate.identity.expanded())),
            [fmpq_poly(number(w)) for w in gate.weights],
        )
        if isinstance(gate, GatheringGate):
            return replace(gate, identity=identity, keep=numbers[0], gain=numbers[1])
        return replace(gate, identity=identity, weights=(numbers[0], numbers[1], numbers[2], numbers[3]))

    def at_weights(circuit: Circuit) -> Circuit:
        return replace(circuit, layers=tuple(tuple(map(constant, layer)) for layer in circuit.layers))

    return direct.partial_residues(work, list(work.channel.lattice_terms(work.width)), 0, p, at_weights)


def _weights(model: FreeModel) -> list[Gaussian]:
    return [Gaussian(w.real, w.imag) for w in model.weights if w is not None]


def _unit(model: FreeModel) -> Gaussian:
    """i, whose two images each prime then takes, or 0 if the weights are real."""
    return Gaussian(mpq(0), mpq(any(w.imag for w in _weights(model))))


def _bound(work: Work, model: FreeModel) -> Bound:
    """The weights are made whole first, so that their moduli round well."""
    (size,), weights = work.sizes, _weights(model)
    common = lcm(*map(exact_point.denominator, weights))
    moduli, clearing = (
        (root_above(w.norm * common**2) for w in weights),
        Factored.linear(common) ** model.vertices(*size),
    )
    if not any(weights):
        return Bound(clearing)
    return Bound(model.weighted.weights_norm(*size, *moduli) / clearing, model.bound(*size).denominator * clearing)


def _residues(model: FreeModel, p: int, i: int) -> list[int]:
    return [int(w.residue(nmod(i, p))) for w in model.weights if w is not None]


def _plainly(p: int, i: int, work: Work, model: FreeModel) -> int:
    return lattice_residues(p, _residues(model, p, i), work, model)[0]


def _by_momenta(p: int, i: int, work: Work, model: FreeModel) -> int:
    """A real Delta serves all primes, which then share its circuits. Its residue would serve as well."""
    a, b, c = _weights(model)
    delta = ((a * a + b * b - c * c) * Gaussian((a * b).real, -(a * b).imag)).scaled(1 / (2 * (a * b).norm))
    # One sector at Delta = 1 would lose its descendants.
    is_usable = not delta.imag and (delta.real != 1 or model.magnons is None)
    taken = delta.real if is_usable else int(GaussianRational(delta.real, delta.imag).residue(nmod(i, p))) + p
    channel = model.at_delta(taken).channel(work.channel.name)
    first, second, _ = _residues(model, p, i)
    return homogeneous_residues(p, [(second, first - second)], replace(work, channel=channel))[0]
