"""All the physics.

`interface/` says what a model must supply, and is all that the rest of the package sees. `families/` has a folder for
each geometry, and the table of the families of models. None imports another: what they share is in `states.py` and
`weights.py`. `catalogue.py` turns the options that users give into one of those models.
"""
