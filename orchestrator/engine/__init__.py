"""Runs tasks, saves them and reports on them. Nothing here knows the model."""
