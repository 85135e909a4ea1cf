"""Show what is done, running, partial or failed in the store."""

from argparse import ArgumentParser, Namespace

import orchestrator
from orchestrator.cli import options
from orchestrator.cli.output import Output, checks_in_words, flattened, table
from orchestrator.text.units import byte_size, duration

EXAMPLES = ("status", "status --format json")


def configure(parser: ArgumentParser) -> None:
    options.add_common(parser, tasks=False)


def run(arguments: Namespace) -> int:
    output, entries = Output.of(arguments), orchestrator.status(results=arguments.results)
    rows = [["what", "state", "method", "channel", "size", "checks, time left or error"]]
    for entry in entries:
        note = checks_in_words(entry.checks, arguments.verbose)
        if entry.state != "done":
            note = entry.error or f"{entry.fraction:.0%}, about {duration(entry.seconds_left)} left"
        rows.append([entry.label, entry.state, entry.method or "", entry.channel or "", byte_size(entry.bytes), note])
    if output.format == "json":
        output.print({"entries": [flattened(entry) for entry in entries]})
    else:
        output.print(table(rows) if entries else "The store is empty.")
    return 0
