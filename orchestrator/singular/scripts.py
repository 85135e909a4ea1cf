"""Whole Singular scripts as tasks, and the numbers that they print."""

import re

from gmpy2 import mpq

from orchestrator.base.tasks import MEGABYTE, Script, Task
from orchestrator.errors import SingularError
from orchestrator.singular.binary import locate
from orchestrator.singular.process import SingularProcess

Printed = list[list[str]]

_WITH_I = re.compile(r"\((?P<sign>-?)(?:(?P<imag>[0-9/]+)\*)?i(?P<real>[+-][0-9/]+)?\)")


def run_script(text: str) -> Printed:
    """Run a script in a new Singular. The farm sets SIXVERTEX_SINGULAR for its workers."""
    with SingularProcess(locate()) as process:
        return process.exchange(text)


def script_task(script: Script, seconds: float, memory: float = 200 * MEGABYTE) -> Task:
    """The script's whole text is the task's argument, so an edited template never meets old checkpoints."""
    return Task(run_script, (script.text,), seconds=seconds, memory=memory, script=script)


def tagged(rows: Printed, tag: str) -> Printed:
    """The rows whose first word is `tag`, without it."""
    return [row[1:] for row in rows if row[:1] == [tag]]


def rational(word: str) -> mpq:
    try:
        return mpq(word)
    except (ValueError, ZeroDivisionError):
        raise SingularError(f"Singular printed {word[:60]!r} in place of a number") from None


def gaussian_rational(word: str) -> tuple[mpq, mpq]:
    """The real and imaginary parts of a number over Q(i), which Singular prints as in `(-3/2*i+1)`."""
    if not (parts := _WITH_I.fullmatch(word)):
        return rational(word), mpq(0)
    return rational((parts["real"] or "0").removeprefix("+")), rational(parts["sign"] + (parts["imag"] or "1"))
