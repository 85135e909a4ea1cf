"""All solutions of a Q-system, as certified balls.

`continuation.py` solves the equations of `relation.py`, and `certificates.py` proves the solutions.
`solving.py` labels them, chooses between this route and the exact one, and checks what either gives.
"""
