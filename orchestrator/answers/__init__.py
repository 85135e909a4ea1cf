"""What `compute` and `evaluate` return.

`partition_function.py` has the polynomial in u, and `partition_polynomial.py` one in other variables.
`partition_value.py` has an exact value, and `enclosed_value.py` the proved digits of an irrational one.
"""
