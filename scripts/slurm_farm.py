"""The same as `sixvertex slurm`."""

import sys

from orchestrator.cli.main import main

if __name__ == "__main__":
    sys.exit(main(["slurm", *sys.argv[1:]]))
