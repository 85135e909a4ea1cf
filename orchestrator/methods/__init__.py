"""The ways to compute z. Each describes its work as tasks."""
