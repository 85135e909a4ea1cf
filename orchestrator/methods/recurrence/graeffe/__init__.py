"""Graeffe steps, each of which squares the eigenvalues of a spectral curve.

`levels.py` holds a curve after some steps, interpolated afresh. `schedule.py` chooses at which levels to interpolate.
"""
