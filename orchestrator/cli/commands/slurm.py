"""Compute a campaign on Slurm, from a login node."""

from argparse import ArgumentParser, Namespace
from dataclasses import replace
from typing import TYPE_CHECKING, cast

from orchestrator.base.processes import python_command
from orchestrator.cli import options
from orchestrator.cli.commands import farm
from orchestrator.cli.output import Output
from orchestrator.errors import InputError
from orchestrator.text.inputs import whole_number
from orchestrator.text.units import read_bytes, read_seconds

if TYPE_CHECKING:
    from orchestrator.pipeline.planning import Plan

EXAMPLES = ("slurm campaign.toml --nodes 4 --cores 32 --memory 120GB --host ADDRESS",)


def configure(parser: ArgumentParser) -> None:
    _add_slurm(parser)
    farm.configure(parser)


def _add_slurm(parser: ArgumentParser) -> ArgumentParser:
    group = parser.add_argument_group("Slurm")
    group.add_argument("--nodes", default=1, help="each is a job with one Dask worker (default: 1)")
    group.add_argument("--cores", required=True, help="of each node")
    group.add_argument("--memory", required=True, help="of each node, such as 120GB")
    group.add_argument("--walltime", default="12:00:00", help="of each job (default: %(default)s)")
    group.add_argument("--queue", help="the partition")
    group.add_argument("--account")
    group.add_argument("--host", required=True, help="the address of this node at which the others reach it")
    group.add_argument("--poll", default=30, help="seconds between looks at the queue (default: %(default)s)")
    group.add_argument("--print-job", action="store_true", help="show the job script, and submit nothing")
    return parser


def run(arguments: Namespace) -> int:
    from orchestrator.engine.slurm import Allocation, launch

    allocation = Allocation(
        whole_number(arguments.nodes, "--nodes"),
        whole_number(arguments.cores, "--cores"),
        int(read_bytes(arguments.memory, "--memory")),
        *(arguments.walltime, arguments.queue, arguments.account, arguments.host),
        read_seconds(arguments.poll, "--poll"),
    )
    if arguments.scheduler or arguments.certificate:
        raise InputError("slurm makes its own scheduler and certificate; use farm for one that is running")
    output, plan = Output.of(arguments), _plan(arguments, allocation.nodes * allocation.cores, allocation.memory)
    if arguments.dry_run:
        return farm.dry_run(plan, output)
    replace(output, path=None).show(plan)  # the file is for the farm's summary
    _, words = _add_slurm(ArgumentParser(add_help=False, allow_abbrev=False)).parse_known_args(arguments.words[1:])
    command = [*python_command("orchestrator.cli.main", "main"), "farm", *words]
    return launch(command, allocation, arguments.print_job)


def _plan(arguments: Namespace, cores: int, node_memory: int) -> "Plan":
    """The plan for the nodes that Slurm will give, and not for this one."""
    from orchestrator.engine.settings import Options
    from orchestrator.engine.workspace import Workspace
    from orchestrator.pipeline.campaigns import read_campaign
    from orchestrator.pipeline.planning import make_plan

    here = Workspace(cast(Options, options.api_options(arguments)))
    settings = replace(here.settings, jobs=cores, worker_memory=lambda: node_memory)
    return make_plan(read_campaign(arguments.campaign), settings, here.store)
