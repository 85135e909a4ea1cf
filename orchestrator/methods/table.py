"""The methods, by the names that users give."""

from orchestrator.methods.groebner.method import Groebner
from orchestrator.methods.lattice.method import Lattice
from orchestrator.methods.method import Method
from orchestrator.methods.momenta.method import MomentumRecurrence
from orchestrator.methods.recurrence.method import Recurrence
from orchestrator.models.interface.model import Channel

_METHODS = (Groebner(), MomentumRecurrence(), Recurrence(), Lattice())


def method_for(name: str, channel: Channel) -> Method:
    """The first of that name that suits the channel."""
    return next(method for method in _METHODS if method.name == name and method.suits(channel))
