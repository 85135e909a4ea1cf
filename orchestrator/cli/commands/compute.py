"""Compute the exact polynomial Z(u, M, N)."""

import logging
from argparse import ArgumentParser, Namespace

import orchestrator
from orchestrator.cli import options
from orchestrator.cli.output import Output, checks_in_words, show_plan
from orchestrator.text.choices import EXPORT_ENDINGS

EXAMPLES = (
    "compute 6 6",
    "compute 4 128 -o Z.m.gz",
    "compute 6 2048 --dry-run",
    "compute 6 6 --geometry torus --delta -1/2",
    "compute 4 4 --geometry torus --weights a b c",
    "compute 8 3 --geometry ring --state neel --delta free",
    "compute 2 3 --boundary 1/3 -1/5 --magnons 2",
)


def configure(parser: ArgumentParser) -> None:
    options.add_size(parser)
    options.add_model(parser)
    options.add_route(parser)
    options.add_dry_run(parser)
    options.add_common(parser, EXPORT_ENDINGS)


def run(arguments: Namespace) -> int:
    from orchestrator.formats.writers import pieces, require_format
    from orchestrator.models.catalogue import model_of

    output = Output.of(arguments)
    keywords = options.model(arguments) | options.route(arguments) | options.api_options(arguments)
    require_format(output.format, model_of(**options.model(arguments)).variables)
    if arguments.dry_run:
        show_plan(orchestrator.plan(arguments.M, arguments.N, **keywords), arguments)
        return 0
    Z = orchestrator.partition_function(arguments.M, arguments.N, **keywords)
    checks = checks_in_words(Z.checks, arguments.verbose)
    logging.getLogger("sixvertex").info("%s, %s channel; checked: %s", Z.method, Z.channel, checks)
    output.write(pieces(Z, output.format), Z.digits)
    return 0
