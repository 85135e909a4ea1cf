"""The `recurrence` method: z at any length from each sector's spectral curve.

`building.py` finds and proves the curves of `spectral_curve.py`, from the lattice or from Singular's `bethe_ring.py`.
`modular_curve.py` finds one modulo a prime, and turns the curve of A into those of A^2, A^4, ... From these
`polynomial.py` takes z modulo a prime, and runs that in batches. `method.py` offers it to the pipeline.
Where the transfer matrices commute, `momenta.py` takes the place of the curves.
"""
