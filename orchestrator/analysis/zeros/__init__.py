"""Certified zeros: approximated in doubles, and proved on the exact polynomial."""
