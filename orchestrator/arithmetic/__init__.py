"""Primes, vector kernels, Chinese remainders and interpolation, with no physics in them."""
