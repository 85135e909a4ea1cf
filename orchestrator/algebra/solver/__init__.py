"""All solutions of a Q-system, as certified balls.

`relation.py` writes its equations, as the polynomials of `sparse.py`. `starts.py` and `tracking.py` find the solutions
by homotopy, `certificates.py` proves them, and `continuation.py` leads these three. `balls.py` and `vanishing.py`
decide the `labels.py`. `solving.py` chooses between this route and the exact one, and ends with `checks.py`.
"""
