"""`zeros`: those of Z, or of any polynomial over Q(i), found and checked, as decimal discs in the plane of u."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cache, partial
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
from flint import acb, acb_poly, arb, fmpq_poly
from numpy.typing import NDArray
from scipy.spatial import KDTree

from orchestrator.analysis.window import window_of
from orchestrator.analysis.zeros import approximation
from orchestrator.analysis.zeros.approximation import Points, in_plane
from orchestrator.analysis.zeros.isolation import SMALL_DEGREE, certify
from orchestrator.arithmetic.rationals import ball_of, precision, rational_coefficients, to_fmpq
from orchestrator.base.files import PathLike
from orchestrator.base.tasks import Runner
from orchestrator.engine.store import Record
from orchestrator.engine.workspace import Job, Workspace
from orchestrator.errors import CheckError, InputError
from orchestrator.keywords import SizeKeywords, lists_keywords, split_keywords
from orchestrator.models.families.cylinder.model import PAPER
from orchestrator.models.interface.chart import Chart
from orchestrator.models.interface.model import FreeModel, Model
from orchestrator.pipeline import planning, records
from orchestrator.pipeline.planning import Request, make_plan
from orchestrator.text.inputs import digit_count
from orchestrator.text.notation import Coefficients, to_decimal

if TYPE_CHECKING:
    from orchestrator.analysis.condensation.curves import Curves


@dataclass(frozen=True)
class Zero:
    """The closed disc of this radius around re + i im holds exactly one zero, of this multiplicity."""

    re: Decimal
    im: Decimal
    radius: Decimal
    multiplicity: int

    def __complex__(self) -> complex:
        return complex(self.re, self.im)

    def row(self) -> tuple[str, str, str, int]:
        return f"{self.re:f}", f"{self.im:f}", f"{self.radius:e}" if self.radius else "0", self.multiplicity

    def as_json(self) -> dict[str, Any]:
        return dict(zip(_COLUMNS, self.row(), strict=True))


@dataclass(frozen=True, repr=False)
class Zeros(Sequence[Zero]):
    """All zeros of Z(u, M, N), in disjoint discs of radius below 10^-digits max(1, |u|)."""

    M: int
    N: int
    digits: int
    zeros: tuple[Zero, ...]
    model: Model = PAPER
    checks: tuple[str, ...] = field(default=(), compare=False)

    @property
    def channel(self) -> str:
        """The channel whose condensation curves the zeros lie near."""
        return self.model.narrow_channel(self.M, self.N).name

    @property
    def width(self) -> int:
        return self.model.channel(self.channel).width_and_length(self.M, self.N)[0]

    def __len__(self) -> int:
        return len(self.zeros)

    def __getitem__(self, index: Any) -> Any:
        return self.zeros[index]

    def plot(self, path: PathLike, curves: Curves | None = None, *, window: Sequence[Any] | None = None) -> None:
        """Draw the zeros, over condensation curves if given, as PNG, PDF or SVG. See `Curves.plot` for the window."""
        from orchestrator.analysis.plots import Panel, draw

        title = ", ".join(filter(None, (f"$M = {self.M}$, $N = {self.N}$", self.model.caption)))
        zeros = [complex(zero) for zero in self.zeros]
        draw(path, [Panel(title, curves, zeros, window_of(window), variable=self.model.variables[0])])

    def as_json(self) -> dict[str, Any]:
        about = {"M": self.M, "N": self.N, **self.model.parameters, "variable": self.model.variables[0]}
        zeros = [zero.as_json() for zero in self.zeros]
        return about | {"digits": self.digits, "checks": list(self.checks), "zeros": zeros}

    def as_csv(self) -> str:
        return "\n".join(table_lines(self.zeros, ","))

    def __str__(self) -> str:
        heading = f"# zeros of {self.model.title(self.M, self.N)}\n" if self.model.parameters else ""
        return heading + "# " + "\n".join(table_lines(self.zeros, " "))

    def __repr__(self) -> str:
        return f"<{len(self)} distinct zeros of {self.model.title(self.M, self.N)}, to {self.digits} digits>"


_COLUMNS = ("re", "im", "radius", "multiplicity")


def table_lines(zeros: Sequence[Zero], separator: str) -> Iterator[str]:
    """The names of the columns, and then a line for each zero."""
    return (separator.join(map(str, row)) for row in (_COLUMNS, *(zero.row() for zero in zeros)))


def in_decimals(places: int, rows: Sequence[Sequence[Any]]) -> tuple[Zero, ...]:
    """The zeros from the form in which they are stored."""
    decimal = partial(to_decimal, places=places)
    return tuple(Zero(decimal(re), decimal(im), decimal(radius), count) for re, im, radius, count in rows)


# --- Compares the zeros, as they are printed, with the coefficients of Z, by Newton's identities.

POWER_SUMS = "power sums of the zeros against the coefficients"

_POWERS = 3
_BITS = 128
"""Enough to see a fault in the map to u. The digits beyond rest on the certificate."""


def disc_of(zero: Zero) -> acb:
    """A ball that holds the zero's disc."""
    blur = arb(0, ball_of(zero.radius).real.upper())
    return ball_of(zero.re, zero.im) + acb(blur, blur)


def check_power_sums(zeros: Sequence[Zero], degree: int, coefficient: Callable[[int], Any], title: str) -> None:
    """Raise unless the zeros are as many as the degree, and the sums of their first powers fit the top coefficients."""
    with precision(_BITS):
        sums = [acb(0)] * (_POWERS + 1)
        for zero in zeros:
            disc, power = disc_of(zero), acb(zero.multiplicity)
            for k in range(_POWERS + 1):
                sums[k], power = sums[k] + power, power * disc
        top = [ball_of(*coefficient(degree - k)) for k in range(_POWERS + 1)]
        identities = (k * top[k] + sum(top[k - j] * sums[j] for j in range(1, k + 1)) for k in range(1, _POWERS + 1))
        if sums[0] != degree or not all(identity.contains(0) for identity in identities):
            raise CheckError(f"the zeros of {title} disagree with its coefficients")


# --- The zeros of a polynomial over Q(i), from the zero finder, which takes real ones.

_CHART = Chart(0, 1, 0)
"""w = 1/x. Nothing is known that would suggest a better one."""
_DOUBLINGS = 10


def discs_of(runner: Runner, f: Coefficients, digits: int, title: str) -> list[Any]:
    """What `certify` gives, for any f but zero. A complex f takes its zeros from f times its conjugate."""
    real, imag = (fmpq_poly([to_fmpq(pair[part]) for pair in f]) for part in (0, 1))
    whole = real * real + imag * imag if real and imag else real + imag
    for wanted in (digits << doubling for doubling in range(_DOUBLINGS)):
        places, rows = certify(runner, [rational_coefficients(whole)], _CHART, wanted, title)
        # The finder gives u = i x.
        rows = sorted((y, -x, radius, m) for x, y, radius, m in rows)
        counts = _in_one_factor(in_decimals(places, rows), f, places) if real and imag else [row[3] for row in rows]
        if counts is not None:
            rows = [(*row[:3], count) for row, count in zip(rows, counts, strict=True) if count]
            check_power_sums(in_decimals(places, rows), len(f) - 1, lambda k: f[k] if k >= 0 else (0, 0), title)
            return [places, rows]
    raise CheckError(f"the zeros of {title} could not be told from their conjugates, so none is given")


def _in_one_factor(found: Sequence[Zero], f: Coefficients, places: int) -> list[int] | None:
    """The multiplicity in f of each zero of f times its conjugate. None if the discs are too wide to tell.

    The order of the first derivative that cannot vanish on a disc bounds the multiplicity there. Where the bounds for f
    and for its conjugate add up to the multiplicity in their product, both are exact.
    """
    with precision(8 * places + 64):
        derivatives = [acb_poly([ball_of(*pair) for pair in f])]
        while len(derivatives) <= max((zero.multiplicity for zero in found), default=0):
            derivatives.append(derivatives[-1].derivative())
        counts = []
        for zero in found:
            discs = disc_of(zero), disc_of(zero).conjugate()
            ours, theirs = (next((k for k, g in enumerate(derivatives) if not g(z).contains(0)), len(f)) for z in discs)
            if ours + theirs != zero.multiplicity:
                return None
            counts.append(ours)
    return counts


# --- Finds the zeros of Z, starting from those of ever shorter lattices.


@lists_keywords
def zeros(
    M: int,
    N: int,
    *,
    digits: int = 10,
    method: str = "auto",
    channel: str = "auto",
    recipe: str = "auto",
    **keywords: Unpack[SizeKeywords],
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
    return f"{records.folder_of(request.model)}zeros/M{request.M}_N{request.N}_digits{digits}"


def find_zeros(workspace: Workspace, request: Request, digits: int) -> Zeros:
    M, N, model = request.M, request.N, request.model
    label, is_free = f"zeros of {request}", isinstance(model, FreeModel)
    if len(model.variables) != 1:
        count = len(model.variables)
        raise InputError(f"zeros needs one free variable, and {request} has {count}; use --at or --weights")
    for error in make_plan([request], workspace.settings, workspace.store).refused.values():
        raise error
    cost = approximation.estimate(model.degree(M, N), digits)
    workspace.settings.require_within_limits(f"finding the {label}", cost)

    @cache
    def obtain_polynomials() -> list[Any]:
        requests = [*([] if is_free else shorter_lattices(request)), request]
        polynomials: list[Any] = list(planning.obtain(workspace, requests, quickest=True))
        if not any(polynomials[-1].terms if is_free else polynomials[-1].z):
            raise InputError(f"{request} is 0 at every {model.variables[0]}, so there are no zeros to list")
        return polynomials

    def compute(job: Job) -> list[Record]:
        job.expect(0, "how many rounds the zeros take")
        *_, Z = polynomials = obtain_polynomials()
        if is_free:
            discs = discs_of(job, Z.coefficients, digits, Z.title)
        else:
            discs = certify(job, [P.z for P in polynomials], model.narrow_channel(M, N).chart, digits, Z.title)
            check_power_sums(in_decimals(*discs), Z.degree, Z.coefficient, Z.title)
        checks = [*Z.checks, "proven discs", POWER_SUMS]
        return [Record.of({"label": label, "M": M, "N": N, **model.parameters, "checks": checks}, discs)]

    # The zeros do not depend on the route, but one that is asked for by name is still taken.
    if request != Request(M, N, model=model):
        obtain_polynomials()
    job = workspace.job(records.with_model(model, f"zeros_M{M}_N{N}_digits{digits}"), label, cost.seconds)
    (record,) = workspace.store.read_or_compute([zeros_name(request, digits)], job, compute, prepare=obtain_polynomials)
    return Zeros(M, N, digits, in_decimals(*record.value()), model, tuple(record.about.get("checks", ())))


def shorter_lattices(request: Request) -> list[Request]:
    """The lattices of half the length, a quarter, and so on, from the shortest up."""
    channel = request.model.narrow_channel(request.M, request.N)
    width, length = channel.width_and_length(request.M, request.N)
    requests: list[Request] = []
    while channel.degree(width, length) > SMALL_DEGREE and length > 3:
        length //= 2
        requests.insert(0, Request(*channel.size(width, length), model=request.model))
    return requests


# --- Whether zeros lie along curves. A stretch of zeros without a curve means a missed or a false branch.

RADIUS = 20.0
_NEIGHBOURS = 6
_CHORD_ERROR = 2e-3
_NEAREST_CHORDS = 24


def stray_zeros(zeros: Iterable[complex], curves: Curves) -> Points:
    """The zeros with |u| < 20 that are further from every curve than from their sixth nearest zero.

    That is three spacings along a curve. Two eigenvalues whose weights have the ratio r put their
    zeros log(r) / 2 pi spacings off it, at any length. So this allows ratios up to 1e8, and is
    sharper the longer the lattice. On a line where all eigenvalues are equimodular, many rows of
    zeros lie side by side, so there a band of about width / length is allowed too.
    """
    points = np.array([complex(zero) for zero in zeros])
    neighbourhood = KDTree(in_plane(points)).query(in_plane(points), k=_NEIGHBOURS + 1)[0][:, -1]
    allowed = neighbourhood + _CHORD_ERROR * (1 + np.abs(points))
    locus = curves.locus
    if locus.plane.line:
        length = len(points) / locus.channel.degree(curves.size, 1)
        band = curves.size / length * (1 + np.abs(points.real))
        allowed += np.where(_distance_to_line(points, locus.plane.chart) < band, band, 0)
    return np.asarray(points[(np.abs(points) < RADIUS) & (_distance_to_curves(points, curves) > allowed)])


def _distance_to_curves(points: Points, curves: Curves) -> NDArray[np.float64]:
    if not curves.branches:
        return np.full(len(points), np.inf)
    starts: Points = np.concatenate([branch.points[:-1] for branch in curves.branches])
    chords = np.concatenate([np.diff(branch.points) for branch in curves.branches])
    ranks = range(1, min(_NEAREST_CHORDS, len(chords)) + 1)
    near = KDTree(in_plane(starts + chords / 2)).query(in_plane(points), k=ranks)[1]
    offsets = points[:, None] - starts[near]
    return np.asarray(np.abs(offsets - np.clip((offsets / chords[near]).real, 0, 1) * chords[near]).min(axis=1))


def _distance_to_line(points: Points, chart: Chart) -> NDArray[np.float64]:
    """To |w| = 1, which is a straight line in u if the chart's pole is 1, and otherwise a circle."""
    if chart.pole == 1:
        return np.asarray(np.abs(points.imag - chart.u(1.0).imag))
    top, bottom = chart.u(1.0), chart.u(-1.0)
    return np.asarray(np.abs(np.abs(points - (top + bottom) / 2) - abs(top - bottom) / 2))
