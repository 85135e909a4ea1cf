"""Spectral curves, and the `recurrence` method that takes any length from them."""
