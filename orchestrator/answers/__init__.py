"""What `compute` and `evaluate` return: the polynomial in `partition_function.py`, and then `partition_value.py`."""
