"""z from the spectral curves.

`halving.py` gives a sector's value at many points modulo one prime, `variables.py` changes its variable, and
`one_prime.py` interpolates it and adds the sectors up. `batches.py` cuts a large sector's primes into batches, and
`all_primes.py` runs it all as tasks.
"""
