"""The dominant eigenvalues at a point.

`eigenvalues.py` finds those of one sector, `clusters.py` splits a sector whose moduli crowd, and `samples.py` merges
the sectors.
"""
