"""Until the analysis asks the channels for their charts."""

from orchestrator.models.chart import Chart
from orchestrator.models.cylinder.model import PAPER

__all__ = ["CHARTS", "Chart"]
CHARTS = {channel.name: channel.chart for channel in PAPER.channels}
