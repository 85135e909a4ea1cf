"""The quotient ring, exactly.

`presentation.py` gives its equations, `session.py` keeps it in Singular, `univariate.py` reduces it to one variable,
and `expressions.py` reads the functions that users ask about.
"""
