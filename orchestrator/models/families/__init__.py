"""The table of the families of models, and the names that follow from it.

A family's `__init__.py` declares its options. Its `parameters.py` holds their values, and its `definition.py` the sum
over spins. Its sectors, Q-systems and curves follow, and `model.py` ties them together.
"""

from orchestrator.models.families import cylinder, fields, ring, torus, twisted

FAMILIES = (cylinder.FAMILY, fields.FAMILY, torus.FAMILY, twisted.FAMILY, ring.FAMILY)
"""The first one that has the geometry, and takes all the options that differ from their defaults, is meant."""

OPTIONS = {option.name: option for family in FAMILIES for option in family.options}
PARAMETERS = ("geometry", *OPTIONS, "magnons", "weights", "at")
"""The keywords that choose a model. The last two belong to a `FreeModel`."""
GEOMETRIES = tuple(dict.fromkeys(family.geometry for family in FAMILIES))
CHANNELS = {name: family.geometry for family in FAMILIES for name in family.channels}
"""Each channel's name, with the geometry that it belongs to."""
