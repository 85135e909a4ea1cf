"""The curves where the two dominant eigenvalues have equal modulus, found in double precision."""
