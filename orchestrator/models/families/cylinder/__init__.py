"""The cylinder of arXiv:2002.09019, with any anisotropy and any weight for the loops that wind round it."""
