"""`python -m orchestrator` is the `sixvertex` command."""

import sys

from orchestrator.cli.main import program

sys.exit(program())
