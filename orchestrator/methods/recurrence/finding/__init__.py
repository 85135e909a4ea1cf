"""Finds a spectral curve.

`dense.py` and `krylov_curves.py` each find it modulo one prime. `building.py` lifts it to the integers and checks it at
a random point, and `proof.py` proves one whose order is only observed.
"""
