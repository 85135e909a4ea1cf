"""Internals of the paper's model, reached by the names of its channels."""

from dataclasses import dataclass

from orchestrator.farm.requests import Route, routes_of
from orchestrator.methods.groebner.scripts import Scripts
from orchestrator.methods.lattice import direct
from orchestrator.methods.method import Work
from orchestrator.models.families.cylinder.model import PAPER

CHARTS = {channel.name: channel.chart for channel in PAPER.channels}
broken_identity = PAPER.broken_identity


@dataclass(frozen=True)
class ExpectedRoute(Route):
    @property
    def from_bethe_equations(self):
        return self.method == "groebner" or (self.method, self.channel) == ("recurrence", "closed")


ROUTES = [ExpectedRoute(**vars(route)) for route in routes_of(PAPER)]


def size_of(channel, width, length):
    return PAPER.channel(channel).size(width, length)


def Sector(channel, width, K, recipe="tuned"):
    return Scripts(PAPER.channel(channel).sector(width, K), recipe)


def lattice_residues(channel, width, lengths, x, p):
    return direct.lattice_residues(Work(PAPER.channel(channel), width, tuple(lengths)), x, p)


class sectors:
    @staticmethod
    def sectors(channel, width, representation="exact"):
        return PAPER.channel(channel).locus(width, representation).operators()
