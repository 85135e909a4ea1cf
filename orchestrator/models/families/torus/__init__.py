"""The torus of arXiv:1812.00447, with any anisotropy."""
