"""Finds Singular, renders scripts for it, runs them and reads what they print."""
