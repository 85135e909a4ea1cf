"""From the options that users give to a model, and to one of its channels."""

from typing import Any

from orchestrator.models.channel import Channel
from orchestrator.models.cylinder.model import PAPER
from orchestrator.models.model import Model
from orchestrator.text.choices import CHANNELS
from orchestrator.text.inputs import one_of, whole_number


def channel_and_width(channel: Any, width: Any) -> tuple[Channel, int]:
    found = PAPER.channel(one_of(channel, "channel", CHANNELS))
    return found, whole_number(width, found.width_name)


def model_of() -> Model:
    return PAPER
