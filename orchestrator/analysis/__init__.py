"""What follows from Z and from the spectrum: zeros, condensation curves, closed forms, plots."""
