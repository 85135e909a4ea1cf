"""Commands that test sixvertex itself: its results against the published ones, and its installation."""

import platform
import tempfile
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from functools import partial
from pathlib import Path

import orchestrator
from orchestrator.base.files import require_folder
from orchestrator.base.processes import describe_error
from orchestrator.cli import options
from orchestrator.cli.options import Output, show_plan, table
from orchestrator.errors import InputError
from orchestrator.text.inputs import METHODS, PAPER_CHANNELS, PAPER_PARTS, byte_size

EXAMPLES = (
    "reproduce tables",
    "reproduce ancillary --report ancillary",
    "reproduce ancillary --method groebner",
    "reproduce torus",
    "reproduce all --quick --dry-run",
    "doctor",
    "doctor --singular /usr/bin/Singular",
)
_LIBRARIES = ("gmpy2", "python-flint", "numba", "numpy", "scipy", "sympy", "matplotlib")


def configure_reproduce(parser: ArgumentParser) -> None:
    options.add_choice(parser, "part", PAPER_PARTS, nargs="?", default="tables", help="default: tables")
    parser.add_argument("--quick", action="store_true", help="shorter cylinders in the figures and the ancillary set")
    channels = ("auto", *PAPER_CHANNELS)
    options.add_choice(parser, "--channel", channels, default="auto", help="for the 27 printed polynomials")
    method = "for the ancillary polynomials: groebner takes them from the Bethe equations (default: recurrence)"
    parser.add_argument("--method", type=str.lower, default="auto", help=method)
    report = "write report.html, report.json and figures here (default: report/ in the store)"
    parser.add_argument("--report", metavar="DIR", help=report)
    options.add_dry_run(parser)
    options.add_common(parser)


def run_reproduce(arguments: Namespace) -> int:
    """Reproduce the tables, figures or ancillary data of arXiv:2002.09019, or its forerunner's torus, and compare."""
    output = Output.of(arguments)
    if arguments.dry_run:
        show_plan(options.call(orchestrator.plan_reproduction, arguments), arguments)
        return 0
    output.show(report := options.call(orchestrator.reproduce, arguments))
    return 0 if report.matches else 1


def configure_doctor(parser: ArgumentParser) -> None:
    options.add_common(parser, tasks=False)


def run_doctor(arguments: Namespace) -> int:
    """Test this installation: Singular, the libraries, the store and each method."""
    from orchestrator.engine.settings import Settings, total_memory
    from orchestrator.singular import msolve
    from orchestrator.singular.process import find_singular

    output, settings = Output.of(arguments), Settings({"results": arguments.results, "jobs": arguments.jobs})
    probes: dict[str, Callable[[], str]] = {
        "sixvertex": lambda: f"{orchestrator.__version__} on Python {platform.python_version()}",
        "machine": lambda: f"{settings.jobs} jobs, {byte_size(total_memory())} of memory",
        "Singular": lambda: "{0.version} at {0.path}".format(find_singular(arguments.singular)),
        "msolve": lambda: msolve.locate() or "not in use; it only speeds up the largest Groebner bases",
        **{name: partial(_version, name, required=True) for name in _LIBRARIES},
        "distributed": partial(_version, "distributed", required=False),
        "store": partial(_try_store, settings.results),
        **{method: partial(_try_method, method, arguments) for method in METHODS},
    }
    findings: dict[str, tuple[bool, str]] = {}
    for name, probe in probes.items():
        try:
            if name not in METHODS or findings["Singular"][0]:
                findings[name] = (True, probe())
        except Exception as error:
            findings[name] = (False, describe_error(error))
    if output.format == "json":
        output.print({name: {"ok": ok, "detail": detail} for name, (ok, detail) in findings.items()})
    else:
        output.print(table([[name, "ok" if ok else "FAILED", detail] for name, (ok, detail) in findings.items()]))
    return 0 if all(ok for ok, _ in findings.values()) else 1


def _version(name: str, required: bool) -> str:
    from importlib import metadata

    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        if required:
            raise InputError("not installed") from None
        return "not installed; only --scheduler needs it"


def _try_store(folder: Path) -> str:
    """Take a lock as a job would. That warns if the file system has none."""
    from orchestrator.engine.workspace import Workspace

    with Workspace({"results": require_folder(folder, "the store")}) as workspace, workspace.exclusive("doctor"):
        return f"{folder}, with its locks in {workspace.store.lock('doctor').lock_file.removesuffix('/doctor.lock')}"


def _try_method(method: str, arguments: Namespace) -> str:
    keywords = {"method": method, "singular": arguments.singular, "progress": not arguments.quiet}
    with tempfile.TemporaryDirectory() as store:
        Z = orchestrator.partition_function(2, 3, results=store, jobs=1, **keywords)
    return f"Z(u, 2, 3) agrees with {Z.checks[-1].partition(' at x')[0]}"
