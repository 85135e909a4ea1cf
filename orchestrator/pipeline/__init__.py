"""The way of every request: it is planned, computed by a method, checked from the other side, and stored.

`planning.py` gives each request a route, groups the requests into steps, and runs those. `steps.py` has what one step
does. `points.py` and `free.py` add the requests and steps for a value, and for a free Delta or weights.
"""
