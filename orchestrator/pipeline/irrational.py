"""Z at irrational arguments, in ball arithmetic: from an exact polynomial, or between two ends from the circuit."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from flint import acb, acb_mat, acb_poly

from orchestrator.answers.partition_function import value_of_terms
from orchestrator.answers.partition_value import EnclosedValue, proved_digits
from orchestrator.arithmetic.balls import ball_of, precision, square_root
from orchestrator.base.tasks import MEGABYTE, Cost, Task
from orchestrator.engine.codec import key_of
from orchestrator.engine.workspace import Workspace
from orchestrator.errors import CheckError, InputError, TooLargeError
from orchestrator.models.catalogue import exact_values, model_of
from orchestrator.models.interface.free import FreeModel, TakesGates, TakesWeights
from orchestrator.models.interface.options import FREE, LETTERS
from orchestrator.pipeline import checks, running
from orchestrator.pipeline.planning import Plan, make_plan
from orchestrator.pipeline.requests import Request
from orchestrator.text.inputs import exactly, items_of
from orchestrator.text.numbers import NEEDS_DIGITS, Enclosable, is_irrational
from orchestrator.version import __version__

_BALL_SECONDS, _BALL_BYTES = 3e-6, 600
"""The time for one row that a gate reads, and the memory of one state."""
_CHECKED_LENGTH, _CHECK_BITS = 2, 200
_LARGEST_MATRIX = 300


def has_irrational(at: Any, parameters: Mapping[str, Any]) -> bool:
    return any(map(is_irrational, (at, parameters.get("delta"), *(items_of(parameters.get("weights"), 3) or ()))))


@dataclass(frozen=True)
class IrrationalRequest:
    request: Request
    """That of the polynomial in the irrational arguments, or of all three weights if the circuit is run instead."""
    arguments: dict[str, Enclosable]
    """By the names of the polynomial's variables, or else u and delta, the weights, or theta and phi."""
    caption: dict[str, Any]
    """The parameters as they were given."""

    @classmethod
    def of(
        cls, M: Any, N: Any, route: tuple[str, ...], at: Any, fsim: Any, parameters: dict[str, Any]
    ) -> IrrationalRequest:
        given, freed = _given_and_freed(at, fsim, parameters)
        arguments, model = {name: Enclosable.of(value) for name, value in given.items()}, model_of(**parameters | freed)
        texts = [str(value) for value in arguments.values()]
        caption: dict[str, Any] = {name: value for name, value in model.parameters.items() if name not in freed}
        if "u" in arguments:
            caption |= {"at": texts[0]} | dict.fromkeys(freed, texts[1])
        else:
            caption["weights" if fsim is None else "fsim"] = texts
        if isinstance(model.sample if isinstance(model, FreeModel) else model, TakesGates):
            freed = {"delta": None, "weights": LETTERS}
        return cls(Request.of(M, N, *route, **parameters | freed), arguments, caption)

    @property
    def circuit_model(self) -> TakesGates | None:
        """The model, if its circuit is to be run in balls."""
        model = self.request.model
        return model.sample if isinstance(model, FreeModel) and isinstance(model.sample, TakesGates) else None

    def plan(self, workspace: Workspace) -> Plan:
        if not self.circuit_model:
            return make_plan([self.request], workspace.settings, workspace.store)
        return make_plan([], workspace.settings, workspace.store).followed_by({"the circuit in balls": self._cost}, 1)

    def obtain(self, workspace: Workspace, digits: int) -> EnclosedValue:
        M, N = self.request.M, self.request.N
        vertices = self.request.model.vertices(M, N)
        if model := self.circuit_model:
            workspace.settings.require_within_limits("the circuit in balls", cost := self._cost)
            task = Task(_by_circuit, (model, M, N, self.arguments, digits), cost.seconds, cost.memory, checkpoint=False)
            with workspace.job(
                f"balls_{key_of(M, N, self.caption, digits)}", "the circuit in balls", cost.seconds
            ) as job:
                (texts,) = job.map([task])
            words = f"{checks.DEFINITION}, at M = {_CHECKED_LENGTH}, N = {N}"
            how: tuple[Any, ...] = (
                "lattice",
                model.channels[0].name,
                "tuned",
                (words,),
                {"sixvertex": __version__, "singular": None},
            )
        else:
            Z = next(running.obtain(workspace, [self.request]))
            texts = proved_digits(partial(_by_polynomial, Z, self.arguments), vertices, digits)
            how = (Z.method, Z.channel, Z.recipe, Z.checks, Z.versions)
        return EnclosedValue.of(M, N, self.caption, vertices, digits, texts, *how)

    @property
    def _cost(self) -> Cost:
        work = self.request.work(self.request.routes[0])
        if work.width > work.channel.max_width:
            raise TooLargeError(
                f"the {work.channel} is limited to {work.channel.width_name} <= {work.channel.max_width}"
            )
        (sector,) = work.sectors
        sweeps = min(work.longest, sector.lattice.states) if sector.lattice.states <= _LARGEST_MATRIX else work.longest
        return Cost(
            2 * sweeps * sector.lattice.layer_work * 5 * _BALL_SECONDS,
            200 * MEGABYTE + _BALL_BYTES * sector.lattice.states,
        )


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
        return value_of_terms(Z.terms, [arguments[name].ball() for name in Z.variables], ball_of)
    return acb_poly([ball_of(*c) for c in Z.coefficients])(arguments["u"].ball())


def _by_circuit(model: TakesGates, M: int, N: int, arguments: Mapping[str, Enclosable], digits: int) -> list[str]:
    def value(length: int = M) -> acb:
        weights, phase = _gate(model, arguments, length, N)
        return phase * _between_ends(model, length, N, weights)

    with precision(_CHECK_BITS):
        if not value(_CHECKED_LENGTH).overlaps(_by_definition(model, arguments, _CHECKED_LENGTH, N)):
            raise CheckError(f"the circuit in balls disagrees with {checks.DEFINITION}")
    return proved_digits(value, model.vertices(M, N), digits)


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
    rows = (
        np.equal.outer(np.arange(D + circuit.scratch), np.arange(D) if by_matrix else start).astype(int).astype(object)
    )
    for _ in range(1 if by_matrix else length):
        for gate in circuit.layers[0]:
            rows = gate.applied(rows, number)
    return (acb_mat(rows[:D].tolist()) ** length)[start, start] if by_matrix else acb(rows[start])
