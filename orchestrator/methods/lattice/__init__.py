"""The lattice side: the `lattice` method, and the plain evaluation that checks use."""
