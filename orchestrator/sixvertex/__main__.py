"""`python -m orchestrator` is the `sixvertex` command."""

import sys

from orchestrator.cli.main import main

sys.exit(main())
