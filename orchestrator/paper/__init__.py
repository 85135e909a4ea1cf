"""The values published in arXiv:2002.09019, and their reproduction."""
