"""The isotropic cylinder with a field on each boundary: the diagonal K-matrices of arXiv:1912.12702."""
