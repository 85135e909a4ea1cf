"""The Bethe-ansatz side: sectors, Q-systems and the `groebner` method."""
