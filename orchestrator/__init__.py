"""Exact partition functions of the isotropic six-vertex model on a cylinder."""
