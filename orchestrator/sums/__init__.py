"""The paper's method on the user's own equations: the sum of weight * F^N over their solutions.

`reading.py` parses one formula, and `problem.py` a whole file. `sampling.py` gives the sum, or F's characteristic
polynomial, at points modulo a prime. `reconstruction.py` turns such residues into rational functions. `powers.py` takes
every N from the characteristic polynomial, `pipeline.py` leads all that, and `checks.py` tests what it finds.
`listing.py` gives the solutions themselves. `result.py` and `writing.py` are what users get from `api.py`.
"""
