"""A sector's Bethe equations: their ideal, its quotient ring, and their solutions.

`session.py` works exactly in a quotient ring. `system.py` names the sector, and `solver/` finds its solutions as balls.
`roots.py` rounds those to the `solutions.py` that users get. `witnesses.py` checks on them what `ideals.py` and
`quotient.py` give to users.
"""
