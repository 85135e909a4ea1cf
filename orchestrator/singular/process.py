"""One Singular process, driven over pipes.

Singular goes on after an error and exits with 0, so silence proves nothing. A script prints its
values on lines that start with `@ ` and then `@end`, from inside a `proc` that an error would
abort. Any error or warning before that marker is a failure.
"""

from __future__ import annotations

import contextlib
import os
import time
from collections.abc import Iterator

import pexpect
from pexpect.popen_spawn import PopenSpawn

from orchestrator.base.processes import describe_exit, spawn_bound
from orchestrator.errors import SingularError
from orchestrator.singular.templates import FOLDER

_FLAGS = ["--quiet", "--no-tty", "--no-rc", "--no-shell", "--cpus=1", "--threads=1"]
_COMPLAINTS = ("? ", "// **", "Singular error")
_HARMLESS = "// ** redefining"
_LONGEST_PAUSE = 0.02


class SingularProcess:
    """A running Singular. Any failure of `exchange`, Ctrl-C included, kills it."""

    def __init__(self, path: str) -> None:
        # These variables, and a standard.lib in the working folder, would redirect its libraries.
        environment = {name: text for name, text in os.environ.items() if not name.startswith("SINGULAR")}
        try:
            self._child = spawn_bound(
                lambda prepare: PopenSpawn([path, *_FLAGS], cwd=FOLDER, env=environment, preexec_fn=prepare)
            )
        except OSError as error:
            raise SingularError(f"cannot start {path}: {error.strerror}") from None

    @property
    def alive(self) -> bool:
        return self._child.proc.poll() is None

    def exchange(self, code: str, timeout: float | None = None) -> list[list[str]]:
        """Send code, and return the words of each `@ ` line that it prints before `@end`."""
        try:
            with contextlib.suppress(BrokenPipeError):  # its last words, read below, say more
                self._child.send(code.encode() + b"\n")
            return self._read_rows(timeout)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        """SIGKILL is the only signal that every build obeys promptly."""
        process = self._child.proc
        process.kill()
        process.wait()
        self._child._read_thread.join(1)  # type: ignore[attr-defined]
        for pipe in (process.stdin, process.stdout):
            if pipe:
                with contextlib.suppress(OSError):
                    pipe.close()

    def __enter__(self) -> SingularProcess:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _read_rows(self, timeout: float | None) -> list[list[str]]:
        rows, chatter = list[list[str]](), ""
        for line in self._lines(timeout):
            if line == "@end":
                return rows
            if line.startswith("@ "):
                rows.append(line.split()[1:])
            elif line.startswith(_COMPLAINTS) and not line.startswith(_HARMLESS):
                raise SingularError(f"Singular said: {line[:300]}")
            elif line:
                chatter = f", after printing: {line[:300]}"
        ending = describe_exit(self._child.proc.wait())
        raise SingularError(f"Singular {ending} before the end of its script{chatter}")

    def _lines(self, timeout: float | None) -> Iterator[str]:
        """pexpect's `expect` polls every 0.1 ms, which would take a good part of a core from Singular."""
        started, pending = time.monotonic(), bytearray()
        while True:
            try:
                chunk = self._child.read_nonblocking(1 << 20, 1)
            except pexpect.EOF:
                yield pending.decode(errors="replace").strip()
                return
            pending += chunk
            if b"\n" in chunk:
                *lines, pending = pending.split(b"\n")
                yield from (line.decode(errors="replace").strip() for line in lines)
            waited = time.monotonic() - started
            if timeout is not None and waited > timeout:
                raise SingularError(f"Singular did not finish within {timeout:g} s")
            if not chunk:
                time.sleep(min(_LONGEST_PAUSE, 0.0005 + waited / 30))
