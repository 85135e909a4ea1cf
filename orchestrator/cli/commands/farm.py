"""Compute a whole campaign of sizes, on this machine or on a Dask cluster."""

from argparse import ArgumentParser, Namespace
from typing import Any

import orchestrator
from orchestrator.cli import options
from orchestrator.cli.output import Output, flattened

EXAMPLES = ("farm campaign.toml --dry-run", "farm campaign.toml --scheduler tcp://127.0.0.1:8786")


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("campaign", metavar="CAMPAIGN.toml", help='[[run]] tables such as M = "2..6", N = [128, 256]')
    parser.add_argument("--exports", metavar="DIR", help="where exported files go (default: exports/ in the store)")
    options.add_dry_run(parser)
    options.add_common(parser)


def run(arguments: Namespace) -> int:
    output, keywords = Output.of(arguments), options.api_options(arguments)
    if arguments.dry_run:
        return dry_run(orchestrator.plan_campaign(arguments.campaign, **keywords), output)
    outcomes = orchestrator.run_campaign(arguments.campaign, exports=arguments.exports, **keywords)
    failures = [f"failed: {_where(outcome)}: {outcome.error}" for outcome in outcomes if outcome.error]
    if output.format == "json":
        output.print({"outcomes": [flattened(outcome) for outcome in outcomes]})
    else:
        exports = [f"wrote {path}" for outcome in outcomes for path in outcome.exports]
        output.print("\n".join([*exports, *failures, f"{len(outcomes) - len(failures)} done, {len(failures)} failed"]))
    return 1 if failures else 0


def dry_run(plan: Any, output: Output) -> int:
    """Show a campaign's plan, and return the exit status."""
    output.show(plan)
    return 1 if plan.refused else 0


def _where(outcome: Any) -> str:
    values = {"M": outcome.M, "N": outcome.N, **outcome.parameters}
    return ", ".join(
        f"{name} = {' '.join(value) if isinstance(value, list) else value}" for name, value in values.items()
    )
