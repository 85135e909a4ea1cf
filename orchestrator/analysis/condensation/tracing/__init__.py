"""The branches within one tile.

`branch_points.py` names a point on a branch, and `polylines.py` a stretch of one. `following.py` follows a branch to
its end. `border_scan.py` and then `tile_search.py` find a start on each.
"""
