"""The `recurrence` method: z at any length from each sector's spectral curve.

`spectral_curve.py` says what a curve is. `graeffe/` turns the curve of A into that of A^2, A^4, ..., and `costs.py`
prices all the work. `finding/` finds and proves a curve. `polynomial/` takes z from the curves, and `values.py` one
value of z. `method.py` offers these two to the farm.
"""
