"""All the physics.

`interface/` says what a model must supply, and is all that the rest of the package sees. `bases/` has the bases of
states that several families use. `families/` has a folder for each family of models, and the table of them.
`catalogue.py` turns the options that users give into one of those models.
"""
