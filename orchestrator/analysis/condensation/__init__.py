"""Condensation curves, in the stages that docs/mathematics.md describes.

`tiles.py` cuts the plane, `spectrum/` gives the dominant eigenvalues at a point, `tracing/` finds the branches within
one tile, and `joining/` puts the tiles together as the `Curves` of `result.py`. `special_points.py` finds the paper's
points without all that. `checks.py` tests the result, and `api.py` stores it. `tolerances.py` serves every stage.
"""
