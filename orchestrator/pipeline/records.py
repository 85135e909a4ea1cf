"""How results are named and packed in the store, and the spectral curves that it keeps for all steps."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from gmpy2 import mpq, mpz

from orchestrator.answers import versions_with
from orchestrator.arithmetic.rationals import Rational, simplest
from orchestrator.engine.store import Record, Store
from orchestrator.engine.workspace import Job, Workspace
from orchestrator.errors import CheckError, TooLargeError, log
from orchestrator.methods.recurrence import building, costs
from orchestrator.methods.recurrence.spectral_curve import SpectralCurve
from orchestrator.models.interface.model import Channel, Model
from orchestrator.models.interface.sector import Sector

RESULT_PATTERNS = ("*/*", "models/*/*/*")
"""The patterns that the names of all stored results match."""
_COFACTORS = "_cofactors"


def folder_of(model: Model) -> str:
    """What the names of a model's results start with. Release 1.0.0 looks only at the paper's."""
    return f"models/{model.name}/" if model.parameters else ""


def with_model(model: Model, name: str) -> str:
    """The name of a job or of an exported file."""
    return f"{name}_{model.name}" if model.parameters else name


def packed(numbers: Sequence[Rational]) -> list[Any]:
    """The numbers as the store holds them: a fraction is the pair of its numerator and denominator."""
    return [[c.numerator, c.denominator] if isinstance(c, mpq) else c for c in numbers]


def unpacked(stored: Sequence[Any]) -> tuple[Rational, ...]:
    return tuple(simplest(mpq(*c)) if isinstance(c, list) else mpz(c) for c in stored)


def stored_curves(store: Store) -> set[str]:
    return {name.removeprefix("curves/").removesuffix(_COFACTORS) for name in store.names("curves/*")}


def obtain_curve(workspace: Workspace, job: Job, sector: Sector) -> SpectralCurve:
    """The stored curve if it passes its check again, or else a new one. It is proved where due, and stored.

    A curve with known factors is stored without them, under a name that release 1.0.0 does not read.
    One that it stored with them stays so.
    """
    name = f"curves/{sector.name}"
    is_whole = not sector.spectral.known_factors.thresholds or workspace.store.path(name).exists()
    wants_scripts = bool(workspace.settings.keep_scripts and sector.spectral.equations)
    name, must_prove = name if is_whole else name + _COFACTORS, workspace.settings.prove

    def will_do(curve: SpectralCurve) -> bool:
        return not wants_scripts and (curve.standing == "proved" or not must_prove)

    record = workspace.store.read(name)
    if (stored := record and _checked_again(job, sector, record, is_whole)) and will_do(stored):
        return stored
    with workspace.exclusive(f"curve_{sector.name}"):
        # Another command may have stored it while this one waited for the lock.
        if (newer := workspace.store.read(name, quiet=True)) and newer != record:
            record, stored = newer, _checked_again(job, sector, newer, is_whole)
            if stored and will_do(stored):
                return stored
        singular = workspace.executor.singular_version() if sector.spectral.equations else None
        about = {"label": f"spectral curve {sector.name}", "versions": versions_with(singular)}
        curve = stored if stored and not wants_scripts else building.build(job, sector)
        if record and stored and curve == stored:  # one that is built again for its scripts keeps its proof
            curve, about = stored, record.about
        if curve.standing != "proved" and (must_prove or costs.is_worth_proving(sector)):
            building.prove(job, curve)
            curve = replace(curve, has_proof=True)
        job.save(name, about | {"standing": curve.standing}, curve.stored if is_whole else curve.cofactors)
    return curve


def _checked_again(job: Job, sector: Sector, record: Record, is_whole: bool) -> SpectralCurve | None:
    curve = (SpectralCurve.from_stored if is_whole else SpectralCurve)(sector, record.value())
    try:
        building.check(job, curve)
    except CheckError as error:
        log.warning("%s, so it is computed again", error)
        return None
    return replace(curve, has_proof=record.about.get("standing") == "proved")


def curve_by_itself(workspace: Workspace, channel: Channel, sector: Sector) -> SpectralCurve:
    """`obtain_curve` in a job of its own, within the limits of time and memory."""
    if sector.is_trivial:
        return SpectralCurve.trivial(sector)
    label = f"spectral curve {sector.name}"
    if sector.width > channel.max_width:
        raise TooLargeError(f"the {label} is out of reach: widths are limited to {channel.max_width}")
    if sector.spectral_obstacle:
        raise TooLargeError(f"the {label} is out of reach: {sector.spectral_obstacle}")
    cost = costs.building_cost(sector)
    workspace.settings.require_within_limits(f"the {label}", replace(cost, held=6 * costs.curve_bytes(sector)))
    with workspace.job(sector.name, label, cost.seconds) as job:
        return obtain_curve(workspace, job, sector)
