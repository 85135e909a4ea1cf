"""A module has its `EXAMPLES`. Each command is `configure_NAME` and `run_NAME`, whose docstring is its help."""
