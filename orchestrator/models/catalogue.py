"""From the options that users give to a model, and to one of its channels."""

from collections.abc import Callable, Mapping
from functools import partial
from pkgutil import resolve_name
from typing import Any

from gmpy2 import mpq

from orchestrator.arithmetic.numbers import NEEDS_DIGITS, GaussianRational, is_irrational
from orchestrator.errors import InputError, TooLargeError
from orchestrator.models.families import CHANNELS, FAMILIES, GEOMETRIES, OPTIONS, PARAMETERS
from orchestrator.models.interface.model import Channel, FreeModel, Model, TakesFreeDelta, TakesWeights
from orchestrator.models.interface.options import DEFAULT_GEOMETRY, FREE, LETTERS, Option
from orchestrator.text.inputs import exactly, one_of, shown, whole_number

MAX_PARAMETER_BITS = 1000

_SAMPLE_DELTAS = tuple(mpq(n, 2) for n in (5, 7, 9, 11))


def model_of(**parameters: Any) -> Model:
    """The model with these keywords. With none, or with each at its default however spelled, it is the paper's."""
    values = exact_values(parameters)
    weights, at = values.pop("weights", ()), values.pop("at", None)
    if weights and ("delta" in values or at is not None):
        raise InputError("--weights take the place of u and delta, so they go with neither --at nor --delta")
    if not weights and values.get("delta") != FREE:
        if at is not None:
            raise InputError("--at leaves a polynomial only with --delta free; for one value, use evaluate")
        return _of_values(values)
    if weights and not isinstance(model := _of_values(dict(values)), TakesWeights):
        raise InputError(f"the {model.geometry} takes no --weights; give --at and --delta, or another --geometry")
    # The sample's winding weight must not look like the default, which follows Delta.
    sample = _of_values(values | {"delta": next(d for d in _SAMPLE_DELTAS if 2 * d not in values.values())})
    if not isinstance(sample, TakesFreeDelta):
        raise InputError(f"{sample.description} takes no --delta free")
    return FreeModel(sample, weights, at, magnons=sample.magnons)


def _of_values(values: dict[str, Any]) -> Model:
    geometry, magnons = values.pop("geometry", DEFAULT_GEOMETRY), values.pop("magnons", None)
    families = [family for family in FAMILIES if family.geometry == geometry]
    for name in values:
        if not any(OPTIONS[name] in family.options for family in families):
            raise InputError(f"the {geometry} takes no --{name}")
    context = {name: value for family in families for name, value in family.completed(values).items()}
    changed = [OPTIONS[name] for name, value in values.items() if value != OPTIONS[name].default(context)]
    for family in families:
        if set(changed) <= set(family.options):
            model: type[Model] = resolve_name(family.model)
            return model.of(magnons=magnons, **{n: _read(OPTIONS[n], v) for n, v in family.completed(values).items()})
    raise InputError(f"no model on the {geometry} combines {' with '.join(f'--{option.name}' for option in changed)}")


def exact_values(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """The value of each keyword that is not None, whether or not some model takes them all together."""
    if unknown := parameters.keys() - PARAMETERS:
        raise InputError(f"unknown parameter {min(unknown)!r}; a model has {', '.join(PARAMETERS)}")
    readers: dict[str, Callable[[Any], Any]] = {name: partial(_read, option) for name, option in OPTIONS.items()}
    readers["geometry"] = partial(one_of, name="geometry", choices=GEOMETRIES)
    readers["magnons"] = partial(whole_number, name="magnons", least=0)
    readers["weights"], readers["at"] = _weights, GaussianRational.of
    readers["delta"] = lambda value: FREE if _is_word(value, FREE) else _rational(value, "delta")
    return {name: readers[name](value) for name, value in parameters.items() if value is not None}


def channel_and_width(channel: Any, width: Any, **parameters: Any) -> tuple[Channel, int]:
    """The channel of this name, which implies the geometry, and the width as a number."""
    name = one_of(channel, "channel", tuple(CHANNELS))
    if parameters.get("geometry") is None:
        parameters["geometry"] = CHANNELS[name]
    if isinstance(model := model_of(**parameters), FreeModel):
        raise InputError("sectors, formulas and curves need an exact delta; --weights and --delta free give none")
    found = model.channel(name)
    width = whole_number(width, found.width_name)
    found.model.require_size(*found.size(width, 1))
    return found, width


def _read(option: Option, value: Any) -> Any:
    if option.read:
        return None if value is None else option.read(value)
    if (count := len(option.placeholders)) == 1:
        return _rational(value, option.name)
    many, names = "a pair of" if count == 2 else count, " and ".join(option.placeholders)
    problem = f"{option.name} must be {many} rational numbers, {names}"
    return tuple(_rational(number, option.name) for number in exactly(count, value, problem))


def _weights(value: Any) -> tuple[GaussianRational | None, ...]:
    weights = []
    for letter, item in zip(LETTERS, exactly(3, value, "weights must be three, as in 1 1 c"), strict=True):
        if any(_is_word(item, other) for other in LETTERS if other != letter):
            allowed = "a number, or its own letter to leave it free"
            raise InputError(f"the weight {letter} must be {allowed}, not {shown(item)}")
        weights.append(None if _is_word(item, letter) else GaussianRational.of(item))
    for weight in filter(None, weights):
        for part in (weight.real, weight.imag):
            _rational(part, "a weight")
    return tuple(weights)


def _is_word(value: Any, word: str) -> bool:
    """Whether it is this text, or the sympy symbol of that name."""
    text = value.name if getattr(value, "is_Symbol", False) else value
    return isinstance(text, str) and text.strip().lower() == word


def _rational(value: Any, name: str) -> mpq:
    try:
        number = GaussianRational.of(value)
    except InputError:
        number = None
    if number is None or number.imag:
        typed = shown(value) + NEEDS_DIGITS * is_irrational(value) if number is None else str(number)[:60]
        raise InputError(f"{name} must be an exact rational number, such as 3/2 or -0.25, not {typed}")
    if max(part.bit_length() for part in number.real.as_integer_ratio()) > MAX_PARAMETER_BITS:
        raise TooLargeError(f"{name} is too long: its numerator and denominator may have {MAX_PARAMETER_BITS} bits")
    return number.real
