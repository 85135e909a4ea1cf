"""A sector's Bethe equations: their ideal, its quotient ring, and their solutions.

`system.py` names the sector and works exactly in its quotient ring. `solver/` finds its solutions as balls, which
`roots.py` rounds for users. What `ideals.py` gives to users is checked on them.
"""
