"""z from the spectral curves.

`halving.py` gives a sector's value at many points modulo one prime, `variables.py` changes its variable, and
`one_prime.py` adds the sectors up. `batches.py` cuts the primes into batches, and `all_primes.py` runs them as tasks.
"""
