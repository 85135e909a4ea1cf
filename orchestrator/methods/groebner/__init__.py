"""The Bethe-ansatz side: the `groebner` method, and Singular's part in the checks."""
