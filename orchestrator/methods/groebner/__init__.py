"""The Bethe side: the `groebner` method, and Singular's part in the checks. Start at `method.py`."""
