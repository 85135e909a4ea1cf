"""A sector's Bethe equations: their ideal, its quotient ring, and their solutions.

`session.py` works exactly in a quotient ring. `system.py` names the sector, and `solver/` finds its solutions as balls,
which `roots.py` rounds for users. What `ideals.py` and `quotient.py` give to users is checked on them.
"""
