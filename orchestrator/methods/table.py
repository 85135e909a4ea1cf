"""The methods, by the names that users give."""

from importlib import import_module

from orchestrator.methods.groebner.method import Groebner
from orchestrator.methods.lattice.method import Lattice
from orchestrator.methods.method import Method
from orchestrator.methods.recurrence.method import MomentumRecurrence, Recurrence
from orchestrator.models.interface.model import Channel

_METHODS = (Groebner(), MomentumRecurrence(), Recurrence(), Lattice())


def method_for(name: str, channel: Channel) -> Method:
    """The first of that name that suits the channel."""
    return next(method for method in _METHODS if method.name == name and method.suits(channel))


def load_methods() -> None:
    """For a fork server, which imports this module and all the methods to call it."""


def load_kernels() -> None:
    """For a fork server: the methods' code on the kernels, and the compiler that loads those."""
    from orchestrator.arithmetic.kernels.compiling import start_compiler

    for module in ("recurrence.polynomial", "recurrence.momenta", "lattice.vector"):
        import_module(f"orchestrator.methods.{module}")
    start_compiler()
