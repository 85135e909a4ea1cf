"""The whole locus from its tiles.

`unit_circle.py` and `bundles.py` give the branches that are known without tracing, `tasks.py` has what a worker does,
and `whole_plane.py` runs the tasks and joins their paths.
"""
