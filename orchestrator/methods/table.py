"""The methods, by the names that users give."""

from orchestrator.methods.groebner.method import Groebner
from orchestrator.methods.lattice.method import Lattice
from orchestrator.methods.method import Method
from orchestrator.methods.recurrence.method import Recurrence

METHODS: dict[str, Method] = {method.name: method for method in (Groebner(), Recurrence(), Lattice())}
