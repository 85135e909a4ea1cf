"""The command that tests an installation."""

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
from orchestrator.cli.output import Output, table
from orchestrator.errors import InputError, SixVertexError
from orchestrator.text.inputs import METHODS
from orchestrator.text.units import byte_size

EXAMPLES = ("doctor", "doctor --singular /usr/bin/Singular")
_LIBRARIES = ("gmpy2", "python-flint", "numba", "numpy", "scipy", "sympy", "matplotlib")


def configure_doctor(parser: ArgumentParser) -> None:
    options.add_common(parser, tasks=False)


def run_doctor(arguments: Namespace) -> int:
    """Test this installation: Singular, the libraries, the store and each method."""
    from orchestrator.engine.settings import Settings, total_memory
    from orchestrator.singular import msolve
    from orchestrator.singular.process import find_singular

    output, settings = Output.of(arguments), Settings.of({"results": arguments.results, "jobs": arguments.jobs})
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
        except SixVertexError as error:
            findings[name] = (False, str(error))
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
    with tempfile.TemporaryDirectory() as store:
        Z = orchestrator.partition_function(
            2, 3, method=method, results=store, singular=arguments.singular, jobs=1, progress=not arguments.quiet
        )
    return f"Z(u, 2, 3) agrees with {Z.checks[-1].partition(' at x')[0]}"
