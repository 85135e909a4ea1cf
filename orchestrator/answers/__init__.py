"""What `compute` and `evaluate` return."""
