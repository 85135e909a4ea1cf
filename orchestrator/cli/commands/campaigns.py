"""Commands about many sizes: computing them here, on Dask or on Slurm, and how they stand."""

from argparse import ArgumentParser, Namespace
from dataclasses import replace
from typing import Any, cast

import orchestrator
from orchestrator.base.processes import python_command
from orchestrator.cli import options
from orchestrator.cli.options import Output, checks_in_words, flattened, table
from orchestrator.errors import InputError
from orchestrator.text.inputs import byte_size, duration, whole_number

EXAMPLES = (
    "farm campaign.toml --dry-run",
    "farm campaign.toml --scheduler tcp://127.0.0.1:8786",
    "slurm campaign.toml --nodes 4 --cores 32 --memory 120GB --host ADDRESS",
    "status",
    "status --format json",
)


def configure_farm(parser: ArgumentParser) -> None:
    parser.add_argument("campaign", metavar="CAMPAIGN.toml", help='[[run]] tables such as M = "2..6", N = [128, 256]')
    parser.add_argument("--exports", metavar="DIR", help="where exported files go (default: exports/ in the store)")
    options.add_dry_run(parser)
    options.add_common(parser)


def run_farm(arguments: Namespace) -> int:
    """Compute a whole campaign of sizes, on this machine or on a Dask cluster."""
    output = Output.of(arguments)
    if arguments.dry_run:
        output.show(plan := options.call(orchestrator.plan_campaign, arguments))
        return 1 if plan.refused else 0
    outcomes = options.call(orchestrator.run_campaign, arguments)
    failures = [f"failed: {_where(outcome)}: {outcome.error}" for outcome in outcomes if outcome.error]
    if output.format == "json":
        output.print({"outcomes": [flattened(outcome) for outcome in outcomes]})
    else:
        exports = [f"wrote {path}" for outcome in outcomes for path in outcome.exports]
        output.print("\n".join([*exports, *failures, f"{len(outcomes) - len(failures)} done, {len(failures)} failed"]))
    return 1 if failures else 0


def _where(outcome: Any) -> str:
    values = {"M": outcome.M, "N": outcome.N, **outcome.parameters}
    texts = {name: " ".join(value) if isinstance(value, list) else value for name, value in values.items()}
    return ", ".join(f"{name} = {text}" for name, text in texts.items())


def configure_slurm(parser: ArgumentParser) -> None:
    _add_slurm(parser)
    configure_farm(parser)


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


def run_slurm(arguments: Namespace) -> int:
    """Compute a campaign on Slurm, from a login node."""
    from orchestrator.engine.settings import read_bytes, read_seconds
    from orchestrator.engine.slurm import Allocation, launch
    from orchestrator.engine.workspace import Workspace
    from orchestrator.pipeline.campaigns import read_campaign
    from orchestrator.pipeline.planning import make_plan

    allocation = Allocation(
        whole_number(arguments.nodes, "--nodes"),
        whole_number(arguments.cores, "--cores"),
        int(read_bytes(arguments.memory, "--memory")),
        *(arguments.walltime, arguments.queue, arguments.account, arguments.host),
        read_seconds(arguments.poll, "--poll"),
    )
    if arguments.scheduler or arguments.certificate:
        raise InputError("slurm makes its own scheduler and certificate; use farm for one that is running")
    output, here = Output.of(arguments), Workspace(cast(Any, options.api_options(arguments)))
    # The plan is for the nodes that Slurm will give, and not for this one.
    here.settings.jobs, here.settings.worker_memory = allocation.nodes * allocation.cores, lambda: allocation.memory
    plan = make_plan(read_campaign(arguments.campaign), here.settings, here.store)
    if arguments.dry_run:
        output.show(plan)
        return 1 if plan.refused else 0
    replace(output, path=None).show(plan)  # the file is for the farm's summary
    _, words = _add_slurm(ArgumentParser(add_help=False, allow_abbrev=False)).parse_known_args(arguments.words[1:])
    command = [*python_command("orchestrator.cli.main", "program"), "farm", *words]
    return launch(command, allocation, arguments.print_job)


def configure_status(parser: ArgumentParser) -> None:
    options.add_common(parser, tasks=False)


def run_status(arguments: Namespace) -> None:
    """Show what is done, running, partial or failed in the store."""
    output, entries = Output.of(arguments), orchestrator.status(results=arguments.results)
    rows = [["what", "state", "method", "channel", "size", "checks, time left or error"]]
    for entry in entries:
        note = checks_in_words(entry.checks, arguments.verbose) if entry.state == "done" else _outlook(entry)
        rows.append([entry.label, entry.state, entry.method or "", entry.channel or "", byte_size(entry.bytes), note])
    if output.format == "json":
        output.print({"entries": [flattened(entry) for entry in entries]})
    else:
        output.print(table(rows) if entries else "The store is empty.")


def _outlook(entry: Any) -> str:
    if entry.error or not entry.waiting_to_learn:
        return str(entry.error or f"{entry.fraction:.0%}, about {duration(entry.seconds_left)} left")
    return f"waiting to learn {entry.waiting_to_learn}" if entry.state == "running" else "the time left is not known"
