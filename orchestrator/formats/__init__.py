"""Readers and writers of polynomials."""
