"""What a family of models supplies. Each file builds on those before it.

`options.py` declares a family and its names, `definition.py` its sum over spins, and `parameters.py` what follows
from its options alone. `circuit.py` and `equations.py` describe a transfer matrix on the lattice and in the Bethe
ansatz, and `sector.py` offers both for one block of it. `qsystem.py` serves `ideal` and `roots`, and
`chart.py` serves `zeros`. `model.py` ties all together, and says what more a free Delta or the weights a, b and c
need. `operators.py` and `locus.py` serve `curves`. docs/adding-a-model.md shows the least that will do.
"""
