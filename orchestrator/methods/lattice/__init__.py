"""The lattice side: link patterns, transfer matrices and the `lattice` method."""
