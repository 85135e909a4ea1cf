"""The objects between the Bethe equations and Z: ideals, quotient rings and Bethe roots."""
