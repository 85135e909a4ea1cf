"""Runs a campaign on Slurm through dask-jobqueue. Start it on a login node, from a checkout that the nodes see:

    bin=$(scripts/setup cluster)
    $bin/python scripts/slurm_farm.py CAMPAIGN.toml --nodes 4 --cores 32 --memory 120GB --host ADDRESS

It has never been run on a real Slurm. Read the job script that --print-job shows before you rely on it.
Further arguments go to `sixvertex farm`.
"""

import argparse
import sys

from dask_jobqueue import SLURMCluster

from orchestrator.cli.main import main


def launch() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter, allow_abbrev=False
    )
    parser.add_argument("campaign")
    parser.add_argument("--nodes", type=int, default=1)
    parser.add_argument("--cores", type=int, required=True, help="of each node")
    parser.add_argument("--memory", required=True, help="of each node, such as 120GB")
    parser.add_argument("--walltime", default="12:00:00")
    parser.add_argument("--queue")
    parser.add_argument("--account")
    parser.add_argument("--host", required=True, help="the address of this node at which the others reach it")
    parser.add_argument("--print-job", action="store_true", help="show the job script, and submit nothing")
    arguments, others = parser.parse_known_args()
    if main(["farm", arguments.campaign, *others, "--dry-run"]) > 1:
        return 2
    job = {name: getattr(arguments, name) for name in ("cores", "memory", "walltime", "queue", "account")}
    scheduler = {"host": arguments.host, "dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with SLURMCluster(**job, processes=1, scheduler_options=scheduler) as cluster:
        if arguments.print_job:
            print(cluster.job_script())
            return 0
        cluster.scale(jobs=arguments.nodes)
        cluster.wait_for_workers(1)
        return main(["farm", arguments.campaign, *others, "--scheduler", cluster.scheduler_address])


if __name__ == "__main__":
    sys.exit(launch())
