"""Numbers, words and polynomials as people type and read them."""
