"""Z at every length of one width: generating function, recurrence and closed form, from the spectral curves."""
