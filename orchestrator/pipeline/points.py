"""Requests for Z at a point: at an exact u, at three exact weights, or at irrational arguments."""

import hashlib
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from functools import partial
from typing import Any

import numpy as np
from flint import acb, acb_mat, acb_poly
from gmpy2 import mpq

from orchestrator import answers
from orchestrator.answers import EnclosedValue, PartitionValue, Provenance, versions_with
from orchestrator.arithmetic import exact_point
from orchestrator.arithmetic.numbers import NEEDS_DIGITS, Enclosable, GaussianRational, is_irrational
from orchestrator.arithmetic.rationals import Gaussian, ball_of, precision, square_root
from orchestrator.base.tasks import MEGABYTE, Cost, Task
from orchestrator.engine.store import Record, key_of
from orchestrator.engine.workspace import Job, Workspace
from orchestrator.errors import CheckError, InputError, TooLargeError
from orchestrator.methods.method import CurveStore
from orchestrator.models.catalogue import exact_values, model_of
from orchestrator.models.interface.model import FreeModel, TakesGates, TakesWeights
from orchestrator.models.interface.options import FREE, LETTERS
from orchestrator.pipeline import records
from orchestrator.pipeline.checkers import DEFINITION
from orchestrator.pipeline.planning import Plan, Request
from orchestrator.pipeline.steps import Recorder, Route, Step, checking_cost, compare, expectations
from orchestrator.text.inputs import digit_count, exactly, items_of


def request_at(M: Any, N: Any, at: Any = None, fsim: Any = None, digits: Any = 1, **keywords: Any) -> Request:
    """The request for this point, which may be none. The keywords choose the route and the model."""
    weights = items_of(keywords.get("weights"), 3) or ()
    if fsim is not None or any(map(is_irrational, (at, keywords.get("delta"), *weights))):
        return _irrational_request(M, N, at, fsim, digits, **keywords)
    if weights or exact_values({"delta": keywords.get("delta")}).get("delta") == FREE or at is None:
        # The point belongs to the model where that has no Delta of its own.
        request = Request.of(M, N, **keywords, at=at)
        return request if request.model.variables else WeightsRequest(**vars(request))
    request, u = Request.of(M, N, **keywords), GaussianRational.of(at)
    model, size = request.model, (request.M, request.N)
    if exact_point.bits(exact_point.x_of(u), model.bound(*size), model.degree(*size)) > answers.MAX_VALUE_BITS:
        raise TooLargeError(f"the exact value would have over {answers.MAX_VALUE_BITS:,} bits; shorten u")
    return ValueRequest(**vars(request), u=u)


# --- An exact point.

_LONGEST_LABEL = 40
_BYTES_PER_BIT = 2
"""The memory for each bit of the value, while the coordinator works on it."""


@dataclass(frozen=True)
class WeightsRequest(Request):
    """Its model has three exact weights, so that the polynomial is a constant."""

    def answer(self, workspace: Workspace, plan: Plan) -> PartitionValue:
        Z = super().answer(workspace, plan)
        value = GaussianRational(*map(mpq, Z.coefficients[0]))
        return PartitionValue(Z.M, Z.N, None, value, **Z.provenance, model=Z.model)


@dataclass(frozen=True, kw_only=True)
class ValueRequest(Request):
    """The polynomial answers it too, but is computed for it only where u is a pole of the method."""

    u: GaussianRational

    def steps(self, route: Route) -> list[Step]:
        (polynomial,) = super().steps(route)
        return [ValueStep(**vars(polynomial), u=self.u), polynomial]

    def answer(self, workspace: Workspace, plan: Plan) -> PartitionValue:
        step, record = self.result(workspace, plan)
        if isinstance(step, ValueStep):
            z = Gaussian(*records.unpacked(record.value()))
            value = answers.value_in_u(z, self.model.vertices(self.M, self.N))
        else:
            value = step.polynomial(record).evaluate(self.u)
        return PartitionValue(self.M, self.N, self.u, value, **answers.provenance_in(record.about), model=self.model)


@dataclass(frozen=True, kw_only=True)
class ValueStep(Step):
    """It computes the value without the polynomial."""

    u: GaussianRational
    has_one_length = True

    @property
    def x(self) -> Gaussian:
        return exact_point.x_of(self.u)

    @property
    def name(self) -> str:
        return f"{super().name}_at_{hashlib.sha256(str(self.u).encode()).hexdigest()[:32]}"

    @property
    def label(self) -> str:
        point = str(self.u)
        return f"{super().label} at u = {point if len(point) <= _LONGEST_LABEL else point[:_LONGEST_LABEL] + '...'}"

    @property
    def result_names(self) -> list[str]:
        return [f"{records.folder_of(self.model)}values/{self.name}"]

    @property
    def result_bytes(self) -> float:
        return self.work.value_bits(self.x) / 2

    @property
    def pole(self) -> str | None:
        return self.method.pole(self.work, self.x)

    def estimate(self, stored: Collection[str]) -> Cost:
        cost = self.method.value_estimate(self.work, self.x, stored)
        held = 200 * MEGABYTE + _BYTES_PER_BIT * self.work.value_bits(self.x)
        storing = Cost(0.02, disk=self.result_bytes, held=held)
        return cost + checking_cost(self.method, self.work, cost.seconds, self.x) + storing

    def _about(self) -> dict[str, Any]:
        return {}

    def _compute(self, job: Job, curves: CurveStore, provenance: Recorder) -> list[Record]:
        method, work, (size,) = self.method, self.work, self.sizes
        seconds = method.value_estimate(work, self.x, curves.stored).seconds
        expect = partial(expectations, job, method, work, seconds, self.u)
        expected, z = job.together([expect, partial(method.value, job, work, self.x, curves)])
        value = answers.value_in_u(z, self.model.vertices(*size))
        passed = compare(size, lambda _, i: value.residue(i), expected)
        about = PartitionValue(*size, self.u, value, **provenance(passed), model=self.model).record()
        return [Record.of(about | {"label": self.label}, records.packed([z.real, z.imag]))]


# --- Irrational arguments, in ball arithmetic: from an exact polynomial, or between two ends from the circuit.

_BALL_SECONDS, _BALL_BYTES = 3e-6, 600
"""The time for one row that a gate reads, and the memory of one state."""
_CHECKED_LENGTH, _CHECK_BITS = 2, 200
_LARGEST_MATRIX = 300
_CIRCUIT = "the circuit in balls"


@dataclass(frozen=True, kw_only=True)
class IrrationalRequest(Request):
    """Its model leaves the irrational arguments free."""

    arguments: dict[str, Enclosable] = field(hash=False)
    """By the names of the polynomial's variables, or else u and delta, the weights, or theta and phi."""
    caption: dict[str, Any] = field(hash=False)
    """The parameters as they were given."""
    digits: int

    def answer(self, workspace: Workspace, plan: Plan) -> EnclosedValue:
        Z, vertices = super().answer(workspace, plan), self.model.vertices(self.M, self.N)
        texts = answers.proved_digits(partial(_by_polynomial, Z, self.arguments), vertices, self.digits)
        return self._enclosed(texts, Z.provenance)

    def _enclosed(self, texts: list[str], how: Provenance) -> EnclosedValue:
        """The value from the texts of `proved_digits`."""
        real, imag, *rest = map(Decimal, texts)
        logarithm, vertices = (rest[0], rest[1]) if rest else None, self.model.vertices(self.M, self.N)
        return EnclosedValue(self.M, self.N, self.caption, vertices, self.digits, (real, imag), logarithm, **how)


@dataclass(frozen=True, kw_only=True)
class CircuitRequest(IrrationalRequest):
    """The circuit is run instead of any polynomial, and nothing is stored. Its model leaves all three weights free."""

    model: FreeModel

    @property
    def own_jobs(self) -> dict[str, Cost]:
        work = self.step(self.routes[0]).work
        if work.width > (most := work.channel.max_width):
            raise TooLargeError(f"the {work.channel} is limited to {work.channel.width_name} <= {most}")
        (lattice,) = (sector.lattice for sector in work.sectors)
        sweeps = min(work.longest, lattice.states) if lattice.states <= _LARGEST_MATRIX else work.longest
        seconds = 2 * sweeps * lattice.layer_work * 5 * _BALL_SECONDS
        return {_CIRCUIT: Cost(seconds, 200 * MEGABYTE + _BALL_BYTES * lattice.states)}

    def answer(self, workspace: Workspace, plan: Plan) -> EnclosedValue:
        M, N, model, cost = self.M, self.N, self.model.sample, plan.further[_CIRCUIT]
        workspace.settings.require_within_limits(_CIRCUIT, cost)
        arguments = (model, M, N, self.arguments, self.digits)
        task = Task(_by_circuit, arguments, cost.seconds, cost.memory, checkpoint=False)
        with workspace.job(f"balls_{key_of(M, N, self.caption, self.digits)}", _CIRCUIT, cost.seconds) as job:
            (texts,) = job.map([task])
        checks, channel = (f"{DEFINITION}, at M = {_CHECKED_LENGTH}, N = {N}",), model.channels[0].name
        how = Provenance(method="lattice", channel=channel, recipe="tuned", checks=checks, versions=versions_with(None))
        return self._enclosed(texts, how)


def _irrational_request(M: Any, N: Any, at: Any, fsim: Any, digits: Any, **parameters: Any) -> IrrationalRequest:
    route = {name: parameters.pop(name, "auto") for name in ("method", "channel", "recipe")}
    given, freed = _given_and_freed(at, fsim, parameters)
    arguments, model = {name: Enclosable.of(value) for name, value in given.items()}, model_of(**parameters | freed)
    texts = [str(value) for value in arguments.values()]
    caption: dict[str, Any] = {name: value for name, value in model.parameters.items() if name not in freed}
    if "u" in arguments:
        caption |= {"at": texts[0]} | dict.fromkeys(freed, texts[1])
    else:
        caption["weights" if fsim is None else "fsim"] = texts
    if has_gates := isinstance(model.sample if isinstance(model, FreeModel) else model, TakesGates):
        freed = {"delta": None, "weights": LETTERS}
    request = Request.of(M, N, **route, **parameters | freed)
    if digits is None:
        raise InputError(f"Z is not exact at this point{NEEDS_DIGITS}")
    kind = CircuitRequest if has_gates else IrrationalRequest
    return kind(**vars(request), arguments=arguments, caption=caption, digits=digit_count(digits))


def _given_and_freed(at: Any, fsim: Any, parameters: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The arguments by their names, and the parameters with which the polynomial leaves them free."""
    weights, delta = parameters.get("weights"), parameters.get("delta")
    if fsim is not None:
        if any(value is not None for value in (at, weights, delta)):
            raise InputError("--fsim gives the gate, so it goes with none of --at, --delta and --weights")
        theta, phi = exactly(2, fsim, "fsim must be two angles, THETA and PHI")
        if not isinstance(model_of(**parameters), TakesGates):
            raise InputError("--fsim is for the ring, with --geometry ring --state S")
        return {"theta": theta, "phi": phi}, {"weights": LETTERS}
    if weights is not None:
        model_of(**parameters | {"weights": LETTERS, "at": None if at is None else 0})  # it refuses a point beside them
        three = exactly(3, weights, "weights must be three numbers, A, B and C")
        return dict(zip(LETTERS, three, strict=True)), {"weights": LETTERS}
    if at is None or exact_values({"delta": None if is_irrational(delta) else delta}).get("delta") == FREE:
        raise InputError(f"a polynomial needs exact numbers{NEEDS_DIGITS}")
    return {"u": at, "delta": 1 if delta is None else delta}, {"delta": FREE} if is_irrational(delta) else {}


def _by_polynomial(Z: Any, arguments: Mapping[str, Enclosable]) -> acb:
    if isinstance(Z.model, FreeModel):
        return answers.value_of_terms(Z.terms, [arguments[name].ball() for name in Z.variables], ball_of)
    return acb_poly([ball_of(*c) for c in Z.coefficients])(arguments["u"].ball())


def _by_circuit(model: TakesGates, M: int, N: int, arguments: Mapping[str, Enclosable], digits: int) -> list[str]:
    def value(length: int = M) -> acb:
        weights, phase = _gate(model, arguments, length, N)
        return phase * _between_ends(model, length, N, weights)

    with precision(_CHECK_BITS):
        if not value(_CHECKED_LENGTH).overlaps(_by_definition(model, arguments, _CHECKED_LENGTH, N)):
            raise CheckError(f"the circuit in balls disagrees with {DEFINITION}")
    return answers.proved_digits(value, model.vertices(M, N), digits)


def _by_definition(model: TakesGates, arguments: Mapping[str, Enclosable], M: int, N: int) -> acb:
    first, second, *third = (argument.ball() for argument in arguments.values())
    if "theta" in arguments:
        return model.fsim_by_definition(first, second, M, N)
    a, b = (first, second) if third else (first + acb(0, 1), first)
    return model.definition.value_at_weights(M, N, a, b, *third or [square_root(a * a + b * b - 2 * second * a * b)])


def _gate(model: TakesGates, arguments: Mapping[str, Enclosable], M: int, N: int) -> tuple[list[acb], acb]:
    """The weights, and the factor between Z and what was asked for."""
    balls = [argument.ball() for argument in arguments.values()]
    if "theta" in arguments:
        return model.fsim(balls[0], balls[1], M, N)
    return (model.weights_at(balls[0], balls[1], acb(0, 1)) if "u" in arguments else balls), acb(1)


def _between_ends(model: TakesWeights, M: int, N: int, weights: list[acb]) -> acb:
    """A deep circuit on few states goes by powers of its matrix, which also lose fewer digits."""
    width, length = model.channels[0].width_and_length(M, N)
    circuit = model.channels[0].sectors(width)[0].lattice.circuit()
    assert circuit.ends
    number: Callable[..., acb] = lambda weight: model.weight_at(weight, *weights)  # noqa: E731
    D, start = circuit.dimension, circuit.ends.starts[0]
    by_matrix = min(length, _LARGEST_MATRIX) >= D
    columns = np.arange(D) if by_matrix else start
    rows = np.equal.outer(np.arange(D + circuit.scratch), columns).astype(int).astype(object)
    for _ in range(1 if by_matrix else length):
        for gate in circuit.layers[0]:
            rows = gate.applied(rows, number)
    return (acb_mat(rows[:D].tolist()) ** length)[start, start] if by_matrix else acb(rows[start])
