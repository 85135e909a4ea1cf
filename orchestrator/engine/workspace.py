"""The store, the executor and the progress display of one command or API call, and the jobs that use them."""

from __future__ import annotations

import contextlib
import shutil
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, as_completed, wait
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from filelock import Timeout

from orchestrator.base.files import require_folder, user_path, write_text
from orchestrator.base.tasks import Item, Runner, Script, Shared, Task, following_stages
from orchestrator.engine.pool import Cancelled, Executor, LocalPool
from orchestrator.engine.progress import Display, Progress, stage_of
from orchestrator.engine.settings import Options, Settings
from orchestrator.engine.store import ENDING, RESIDUES, SHARED, Store, ValueInFile, arrays_in, key_of, saved_shapes
from orchestrator.errors import CheckError, SixVertexError, StoreError, TaskError, log

_MOST_JOBS = 16
"""Each has a thread here, and a login node limits those."""
_MOST_BRANCHES = 32


class Workspace:
    """A context manager. It starts nothing, and writes nothing, until the first job."""

    def __init__(self, options: Options) -> None:
        self.settings = Settings(options)
        if self.settings.scheduler:
            self.settings.worker_memory = cache(lambda: _cluster().largest_memory(self.settings))
        self.store = Store(self.settings.results)
        self.progress = Progress()
        self.cancelled = False
        """Once it is set, every job stops soon, in any thread."""
        self._executor: Executor | None = None
        self._display: Display | None = None
        self._ending = contextlib.ExitStack()
        self._expected = 0.0
        self._lock = threading.Lock()

    def __enter__(self) -> Workspace:
        return self

    def __exit__(self, *exception: object) -> None:
        self.cancelled = True
        self._ending.close()

    @property
    def executor(self) -> Executor:
        """Its first use starts it, with the display, the `threads` that take tasks to it, and those of `branches`."""
        with self._lock:
            if not self._executor:
                settings, enter = self.settings, self._ending.enter_context
                require_folder(settings.results, "the store")
                if settings.keep_scripts:
                    require_folder(settings.keep_scripts, "the scripts' folder")
                executor: Executor = _cluster().Cluster(settings) if settings.scheduler else LocalPool(settings)
                self._executor = enter(contextlib.closing(executor))
                self.threads = enter(ThreadPoolExecutor(self._executor.threads))
                self.branches = enter(ThreadPoolExecutor(_MOST_BRANCHES))
                self._display = enter(contextlib.closing(Display(self.progress))) if settings.progress else None
            return self._executor

    def expect(self, seconds: float) -> None:
        """Announce jobs to come, so that the progress shown is that of them all."""
        self._expected += seconds
        self.progress.expect(seconds)

    def each(self, function: Callable[[Item], Any], items: Iterable[Item]) -> list[Any]:
        """Call a function that runs jobs, for several items at once, so that no core waits while one job stores."""
        with ThreadPoolExecutor(min(_MOST_JOBS, max(2, self.executor.slots() // 2))) as threads:
            try:
                futures = [threads.submit(function, item) for item in items]
                for future in as_completed(futures):
                    future.result()
            except BaseException:
                self.cancelled = True
                threads.shutdown(cancel_futures=True)
                raise
        return [future.result() for future in futures]

    @contextlib.contextmanager
    def job(self, name: str, label: str, seconds: float, **about: Any) -> Iterator[Job]:
        """Hold the job's lock and its checkpoints. Another command may have finished it in the meantime."""
        executor = self.executor
        with self._lock:
            self.progress.expect(max(0.0, seconds - self._expected))
            self._expected = max(0.0, self._expected - seconds)
        with self.exclusive(name):
            if self._display:
                self._display.label = label
            job = Job(self, executor, name, {"label": label, **about}, seconds)
            try:
                yield job
            except BaseException as error:
                job.abandon(error)
                raise
            job.finish()

    @contextlib.contextmanager
    def exclusive(self, name: str) -> Iterator[None]:
        """Wait until no other command or thread works on `name`."""
        lock, waited = self.store.lock(name), False
        while not lock.is_locked:
            if self.cancelled:
                raise Cancelled
            try:
                lock.acquire(timeout=1)
            except Timeout:
                if not waited:
                    log.info("waiting for another job that is working on %s", name)
                waited = True
            except OSError as error:
                raise StoreError(f"cannot lock {lock.lock_file}: {error.strerror}") from None
        try:
            yield
        finally:
            lock.release()


def _cluster() -> Any:
    """The module that needs Dask, which is optional and slow to import."""
    from orchestrator.engine import cluster

    return cluster


STATE = "state"

Waits = Generator[Future[Any], None, Any]
"""Yields what it waits for, and returns a task's result."""


class Job(Runner):
    """Tasks that share a folder of checkpoints until their result is stored. It reuses saved results, and retries."""

    def __init__(
        self, workspace: Workspace, executor: Executor, name: str, about: dict[str, Any], seconds: float
    ) -> None:
        self._workspace, self._executor, self._name, self._about = workspace, executor, f"jobs/{name}", about
        self._folder = workspace.store.folder / self._name
        self._progress = Progress(seconds)
        self._lock = threading.Lock()
        self._unfinished: set[Future[Any]] = set()
        self._shared: dict[str, ValueInFile] = {}
        self._sharing = threading.Lock()
        self._stopped = False
        self._error: BaseException | None = None
        self._write_state()

    def map(self, tasks: Iterable[Task]) -> Iterator[Any]:
        pending: deque[Future[Any]] = deque()
        for task in tasks:
            pending.append(self._submit(task))
            while pending and (pending[0].done() or len(pending) >= 4 * self._executor.slots() + 8):
                yield self._result(pending.popleft())
        while pending:
            yield self._result(pending.popleft())

    def together(self, branches: Sequence[Callable[[], Any]]) -> list[Any]:
        """A branch that finds no free thread takes its turn in this one."""
        futures = [self._workspace.branches.submit(self._branch, branch) for branch in branches]
        try:
            own = {future: self._branch(b) for future, b in zip(futures, branches, strict=True) if future.cancel()}
            return [own[future] if future in own else self._result(future) for future in futures]
        except BaseException:
            self._stopped = True
            wait([future for future in futures if not future.cancel()])
            raise

    def expect(self, seconds: float, open_question: str = "how much more work there is") -> None:
        """Add work that has only now become known. `open_question` is empty if no more can follow."""
        with self._lock:
            for progress in (self._progress, self._workspace.progress):
                progress.total, progress.open_question = progress.total + seconds, open_question

    def save(self, name: str, about: dict[str, Any], value: Any) -> None:
        """Store a result. What a crash leaves of it lies in the job's folder, and goes with that."""
        self._workspace.store.write(name, about, value, scratch=self._folder)

    def finish(self) -> None:
        self._stop()
        shutil.rmtree(self._folder, ignore_errors=True)

    def abandon(self, error: BaseException) -> None:
        """Keep the checkpoints for the next run, unless a check has shown that one of them is wrong."""
        self._stop()
        if isinstance(error, CheckError):
            for path in checkpoints_in(self._folder):
                path.unlink()
            self._progress.done = 0.0
            if (self._folder / "scripts").is_dir():
                error.args = (f"{error}; the scripts are in {self._folder / 'scripts'}",)
        with contextlib.suppress(StoreError):
            self._write_state(str(error) if isinstance(error, SixVertexError) else None)

    def _stop(self) -> None:
        self._stopped = True
        wait(self._unfinished.copy())
        self._executor.forget(self._folder)
        for path in self._folder.glob(f"*{SHARED}"):
            path.unlink(missing_ok=True)
        self._workspace.progress.advance(max(0.0, self._progress.total - self._progress.done), computed=False)

    def _cancelled(self) -> bool:
        return self._stopped or self._workspace.cancelled

    def _branch(self, branch: Callable[[], Any]) -> Any:
        try:
            return branch()
        except BaseException as error:
            self._error, self._stopped = self._error or error, True
            raise

    def _submit(self, task: Task) -> Future[Any]:
        if self._cancelled():
            raise self._error or Cancelled
        future: Future[Any] = Future()
        self._unfinished.add(future)
        future.add_done_callback(self._unfinished.discard)
        self._workspace.threads.submit(self._go_on, self._restore_or_run(task), future)
        return future

    def _result(self, future: Future[Any]) -> Any:
        try:
            return future.result()
        except Cancelled as cancelled:
            raise self._error or cancelled from None

    def _go_on(self, waits: Waits, outcome: Future[Any]) -> None:
        """Carry a task on until it must wait. No thread waits with it, so a few serve any number of tasks."""
        try:
            while (awaited := next(waits)).done():
                continue
            awaited.add_done_callback(lambda _: self._workspace.threads.submit(self._go_on, waits, outcome))
        except StopIteration as end:
            outcome.set_result(end.value)
        except BaseException as error:
            if isinstance(error, SixVertexError):
                self._error, self._stopped = self._error or error, True
            outcome.set_exception(error)

    def _restore_or_run(self, task: Task) -> Waits:
        """A task's checkpoint is the file of residues that its worker writes, or else a record, or it has none."""
        if self._cancelled():
            raise Cancelled
        store, script = self._workspace.store, self._keep(task.script) if task.script else None
        if task.keep:
            target = self._folder / f"{self._key(task)}{RESIDUES}"
            saved = saved_shapes(target)
            shapes = (yield from self._run(replace(task, target=target), script)) if saved is None else saved
            self._advance(task, computed=saved is None)
            return arrays_in(target, shapes)
        name = f"{self._name}/{self._key(task)}" if task.checkpoint else None
        if name and (record := store.read(name)):
            self._advance(task, computed=False)
            return record.value()
        result = yield from self._run(task, script)
        if name:
            store.write(name, {}, result, durable=False)
        self._advance(task, computed=True)
        return result

    def _key(self, task: Task) -> str:
        singular = self._executor.singular_version() if task.script else None
        return key_of(task.function, task.arguments, singular)

    def _run(self, task: Task, script: Path | None) -> Waits:
        task = replace(task, arguments=tuple(map(self._in_file, task.arguments)))
        stages, usual = self._workspace.progress.stages, stage_of(task)
        for retries_left in range(self._workspace.settings.retries, -1, -1):
            try:
                stages[id(task)] = usual
                with following_stages(lambda words: stages.update({id(task): words or usual})):
                    running = self._executor.start(task, self._cancelled)
                yield running
                return running.result()
            except TaskError as error:
                if not retries_left:
                    raise type(error)(f"{error}; the script is {script}" if script else str(error)) from None
                log.debug("%s; trying again", error)
            finally:
                del stages[id(task)]

    def _in_file(self, argument: Any) -> Any:
        if not isinstance(argument, Shared):
            return argument
        with self._sharing:
            if argument.key not in self._shared:
                path = self._folder / f"{key_of(argument)}{SHARED}"
                self._shared[argument.key] = ValueInFile.write(path, argument.value)
            return self._shared[argument.key]

    def _keep(self, script: Script) -> Path:
        path = user_path(self._workspace.settings.keep_scripts or self._folder / "scripts") / f"{script.name}.sing"
        write_text(path, script.text, durable=False)
        return path

    def _advance(self, task: Task, computed: bool) -> None:
        with self._lock:
            # The last percent is left for `finish`, since the estimates of a job and of its tasks differ.
            seconds = min(task.seconds, max(0.0, 0.99 * self._progress.total - self._progress.done))
            self._progress.advance(seconds, computed)
            self._workspace.progress.advance(seconds, computed)
            if time.monotonic() - self._written > 1:
                self._write_state()

    def _write_state(self, error: str | None = None) -> None:
        self._written = time.monotonic()
        seconds_left, unknown = self._progress.forecast()
        state = {"fraction": self._progress.fraction, "seconds_left": seconds_left, "waiting_to_learn": unknown}
        self._workspace.store.write(f"{self._name}/{STATE}", self._about | state | {"error": error}, durable=False)


def checkpoints_in(folder: Path) -> list[Path]:
    """The saved results of a job's tasks."""
    return [path for ending in (ENDING, RESIDUES) for path in folder.glob(f"*{ending}") if path.stem != STATE]
