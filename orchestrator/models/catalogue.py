"""From the options that users give to a model, and to one of its channels."""

from collections.abc import Sequence
from typing import Any, TypedDict, Unpack

from gmpy2 import mpq

from orchestrator.errors import InputError, TooLargeError
from orchestrator.models.families.cylinder.model import Cylinder
from orchestrator.models.families.fields.model import FieldCylinder
from orchestrator.models.families.torus.model import Torus
from orchestrator.models.interface.channel import Channel
from orchestrator.models.interface.model import Model
from orchestrator.text.choices import CHANNELS, GEOMETRIES
from orchestrator.text.gaussian import GaussianRational
from orchestrator.text.inputs import exactly, one_of, shown, whole_number

FAMILIES: tuple[type[Model], ...] = (Cylinder, FieldCylinder, Torus)
"""The first one that has the geometry, and takes all the options that differ from their defaults, is meant."""

MAX_PARAMETER_BITS = 1000


class Parameters(TypedDict, total=False):
    """The keywords that choose a model. A rational is a number, or text such as `3/2` or `-0.25`."""

    geometry: str | None
    delta: Any
    winding: Any
    boundary: Sequence[Any] | None
    magnons: int | None


def model_of(**parameters: Unpack[Parameters]) -> Model:
    """Without parameters, or with each at its default however that is spelled, it is the paper's."""
    given: dict[str, Any] = {name: value for name, value in parameters.items() if value is not None}
    for name in sorted(given.keys() - Parameters.__annotations__.keys()):
        raise InputError(f"unknown parameter {name!r}; a model has {', '.join(Parameters.__annotations__)}")
    geometry = one_of(given.pop("geometry", GEOMETRIES[0]), "geometry", GEOMETRIES)
    magnons = whole_number(given.pop("magnons"), "magnons", least=0) if "magnons" in given else None
    families = [family for family in FAMILIES if family.geometry == geometry]
    for name in given:
        if not any(name in family.options for family in families):
            raise InputError(f"the {geometry} takes no --{name}")
    options = _without_defaults({name: _READERS[name](value, name) for name, value in given.items()})
    for family in families:
        if options.keys() <= set(family.options):
            return family.of(magnons, **options)
    raise InputError(f"no model on the {geometry} combines {' with '.join(f'--{name}' for name in options)}")


def channel_and_width(channel: Any, width: Any, **parameters: Unpack[Parameters]) -> tuple[Channel, int]:
    """The channel's name implies the geometry."""
    name = one_of(channel, "channel", tuple(CHANNELS))
    if parameters.get("geometry") is None:
        parameters["geometry"] = CHANNELS[name]
    found = model_of(**parameters).channel(name)
    width = whole_number(width, found.width_name)
    found.model.require_size(width)
    return found, width


def _rational(value: Any, name: str) -> mpq:
    try:
        number = GaussianRational.of(value)
    except InputError:
        number = None
    if number is None or number.imag:
        typed = shown(value) if number is None else str(number)[:60]
        raise InputError(f"{name} must be an exact rational number, such as 3/2 or -0.25, not {typed}")
    if max(part.bit_length() for part in number.real.as_integer_ratio()) > MAX_PARAMETER_BITS:
        raise TooLargeError(f"{name} is too long: its numerator and denominator may have {MAX_PARAMETER_BITS} bits")
    return number.real


def _pair(value: Any, name: str) -> tuple[mpq, mpq]:
    left, right = exactly(2, value, f"{name} must be a pair of rational numbers, the left field and the right")
    return _rational(left, name), _rational(right, name)


_READERS = {"delta": _rational, "winding": _rational, "boundary": _pair}


def _without_defaults(options: dict[str, Any]) -> dict[str, Any]:
    defaults = {"delta": 1, "winding": 2 * options.get("delta", 1), "boundary": (0, 0)}
    return {name: value for name, value in options.items() if value != defaults[name]}
