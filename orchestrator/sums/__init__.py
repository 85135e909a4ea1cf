"""The paper's method on the user's own equations: the sum of weight * F^N over their solutions.

`reading.py` parses one formula, and `problem.py` a whole file, with `definitions.py`. `expansion.py` multiplies out the
equations, while F and the weight stay as they were written, in the parts of `formulas.py`.

At a point modulo a prime, `parametrisation.py` gives the solutions in one variable, and `towers.py` the sum over them,
or F's characteristic polynomial. `sampling.py` chooses the points and primes, `reconstruction.py` turns the residues
into rational functions, and takes every N from the characteristic polynomial. `substitution.py` checks the
sums from the roots themselves, and `listing.py` gives the solutions. `summation.py` leads all that.
"""
