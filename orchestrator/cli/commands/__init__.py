"""A module has its `EXAMPLES`. Each command is `configure_NAME` and `run_NAME`, whose docstring is its help.

A `run_NAME` returns its exit status, or nothing if it can only succeed or raise.
"""
