"""The table of the families of models, and the names that follow from it.

Each geometry has a folder. Its `__init__.py` declares its families and their options, and `definition.py` is the sum
over spins. `model.py` has the model and its channels, and leads to its sectors.
`qsystems.py` takes sympy and `locus.py` SciPy, so they are imported only when they are needed.
"""

from orchestrator.models.families import cylinder, ring, torus
from orchestrator.models.interface.options import require_distinct

FAMILIES = (cylinder.FAMILY, cylinder.WITH_FIELDS, torus.FAMILY, ring.FAMILY)
"""The first one that has the geometry, and takes all the options that differ from their defaults, is meant."""

OPTIONS = {option.name: option for family in FAMILIES for option in family.options}
PARAMETERS = ("geometry", *OPTIONS, "magnons", "weights", "at")
"""The keywords that choose a model. The last two belong to a `FreeModel`."""
GEOMETRIES = tuple(dict.fromkeys(family.geometry for family in FAMILIES))
CHANNELS = {channel.name: family.geometry for family in FAMILIES for channel in family.channels}
"""Each channel's name, with the geometry that it belongs to."""
CHANNEL_FLAGS = tuple(dict.fromkeys(channel for family in FAMILIES for channel in family.channels if channel.help))

require_distinct(FAMILIES, reserved=("auto", "geometry", "magnons", "weights", "at"))
