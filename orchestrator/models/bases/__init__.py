"""The bases on which transfer matrices act: `spins.py`, and the link patterns of `patterns.py`."""
