"""All solutions of a Q-system, as certified balls.

`continuation.py` solves the equations, which `certificates.py` sets up and whose solutions it proves.
`solving.py` labels them, chooses between this route and the exact one, and checks what either gives.
"""
