"""Z with a free Delta, or at the weights a, b and c.

`polynomials.py` takes Delta as one more direction of points modulo each prime. `numbers.py` gives one value at weights
without a polynomial. `checks.py` compares both with the other side, and `steps.py` fits them into plans and the store.
`irrational.py` encloses Z at irrational arguments.
"""
