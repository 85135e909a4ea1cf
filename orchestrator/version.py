"""The release number, which the build and every stored result read from here."""

__version__ = "1.3.0"
