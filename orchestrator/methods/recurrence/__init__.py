"""The `recurrence` method: z at any length from each sector's spectral curve.

`building.py` finds the curves of `spectral_curve.py`, through `krylov_curves.py`, and `proof.py` proves them.
`levels.py` turns the curve of A into those of A^2, A^4, ..., as `schedule.py` plans. From these `one_prime.py` takes z
modulo a prime, and `all_primes.py` runs that in the `batches.py`. `method.py` offers it all to the pipeline.
Where the transfer matrices commute, `commuting.py` and `momenta.py` take its place.
"""
