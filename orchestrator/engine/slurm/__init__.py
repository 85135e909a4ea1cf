"""Runs a command beside a private Dask scheduler whose workers are Slurm jobs: `launcher.py` over `jobs.py`."""
