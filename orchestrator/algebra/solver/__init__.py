"""All solutions of a Q-system, as certified balls.

`continuation.py` solves the equations of `relation.py`, `certificates.py` proves the solutions, and `labels.py` labels
them. `solving.py` chooses between this route and the exact one, and checks what either gives.
"""
