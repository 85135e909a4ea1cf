"""The way of every request: it is planned, computed by a method, checked from the other side, and stored."""
