"""Condensation curves, in the stages that docs/mathematics.md describes.

`geometry.py` cuts the plane into tiles, and `spectrum.py` gives the dominant eigenvalues at a point. Within one tile,
`tile_search.py` finds the branches and `following.py` follows them. `whole_plane.py` joins the tiles into the result
of `curves.py`, which `tracer.py` checks and stores.
"""
