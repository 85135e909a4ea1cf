"""Finds the zeros of Z, starting from those of ever shorter lattices."""

from typing import Any

from orchestrator.analysis.zeros import costs
from orchestrator.analysis.zeros.any_polynomial import discs_of
from orchestrator.analysis.zeros.certificate import SMALL_DEGREE, certify
from orchestrator.analysis.zeros.checks import POWER_SUMS, check_power_sums
from orchestrator.analysis.zeros.result import Zeros, in_decimals
from orchestrator.engine.workspace import Workspace
from orchestrator.errors import InputError
from orchestrator.farm import records, running
from orchestrator.farm.planning import make_plan
from orchestrator.farm.requests import Request, split_keywords
from orchestrator.models.interface.free import FreeModel
from orchestrator.text.inputs import digit_count


def zeros(
    M: int,
    N: int,
    *,
    digits: int = 10,
    method: str = "auto",
    channel: str = "auto",
    recipe: str = "auto",
    **keywords: Any,
) -> Zeros:
    """All zeros of Z(u, M, N), each proven to lie in a disc of radius below 10^-digits max(1, |u|).

    `method`, `channel` and `recipe` say how Z itself is computed. A constant has no zeros, and Z = 0 is refused.
    """
    parameters, options = split_keywords(keywords)
    request, digits = Request.of(M, N, method, channel, recipe, **parameters), digit_count(digits)
    with Workspace(options) as workspace:
        return find_zeros(workspace, request, digits)


def zeros_name(request: Request, digits: int) -> str:
    """The name of these zeros in the store."""
    return f"{records.shelf(request.model)}zeros/M{request.M}_N{request.N}_digits{digits}"


def find_zeros(workspace: Workspace, request: Request, digits: int) -> Zeros:
    M, N, model = request.M, request.N, request.model
    size, label = f"M{M}_N{N}_digits{digits}", f"zeros of {request}"
    name, is_free = zeros_name(request, digits), isinstance(model, FreeModel)
    if len(model.variables) != 1:
        raise InputError(
            f"zeros needs one free variable, and {request} has {len(model.variables)}; use --at or --weights"
        )
    for error in make_plan([request], workspace.settings, workspace.store).refused.values():
        raise error
    cost = costs.estimate(model.degree(M, N), digits)
    workspace.settings.require_within_limits(f"finding the {label}", cost)

    def stored() -> Zeros | None:
        record = workspace.store.read(name)
        return (
            Zeros(M, N, digits, in_decimals(*record.value()), model, tuple(record.about.get("checks", ())))
            if record
            else None
        )

    # The zeros do not depend on the route, but one that is asked for by name is still taken.
    if request == Request(M, N, model=model) and (found := stored()) is not None:
        return found
    *_, Z = polynomials = list(
        running.obtain(workspace, [*([] if is_free else shorter_lattices(request)), request], quickest=True)
    )
    if not any(Z.terms if is_free else Z.z):
        raise InputError(f"{request} is 0 at every {model.variables[0]}, so there are no zeros to list")
    with workspace.job(records.with_model(model, f"zeros_{size}"), label, cost.seconds) as job:
        if (found := stored()) is None:
            discs = discs_of(job, Z.coefficients, digits, Z.title) if is_free else certify(job, polynomials, digits)
            found = Zeros(M, N, digits, in_decimals(*discs), model, (*Z.checks, "proven discs", POWER_SUMS))
            if not is_free:
                check_power_sums(found, Z.degree, Z.coefficient, Z.title)
            job.save(name, {"label": label, "M": M, "N": N, **model.parameters, "checks": found.checks}, discs)
    return found


def shorter_lattices(request: Request) -> list[Request]:
    """The lattices of half the length, a quarter, and so on, from the shortest up."""
    channel = request.model.narrow_channel(request.M, request.N)
    width, length = channel.width_and_length(request.M, request.N)
    requests: list[Request] = []
    while channel.degree(width, length) > SMALL_DEGREE and length > 3:
        length //= 2
        requests.insert(0, Request(*channel.size(width, length), model=request.model))
    return requests
