"""The store, the executor and the progress display of one command or API call."""

from __future__ import annotations

import contextlib
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import replace
from functools import cache
from typing import Any

from filelock import Timeout

from orchestrator.base.files import require_folder
from orchestrator.base.tasks import Item
from orchestrator.engine.job import Job, Services
from orchestrator.engine.pool import Cancelled, Executor, LocalPool
from orchestrator.engine.progress import Display, Progress
from orchestrator.engine.settings import Options, Settings
from orchestrator.engine.store import Store, log
from orchestrator.errors import StoreError

_MOST_JOBS = 16
"""Each has a thread here, and a login node limits those."""
_MOST_BRANCHES = 32


class Workspace:
    """A context manager. It starts nothing, and writes nothing, until the first job."""

    def __init__(self, options: Options) -> None:
        self.settings = Settings.of(options)
        if self.settings.scheduler:
            self.settings = replace(
                self.settings, worker_memory=cache(lambda: _cluster().largest_memory(self.settings))
            )
        self.store = Store(self.settings.results)
        self._services: Services | None = None
        self._display: Display | None = None
        self._expected = 0.0
        self._closed = False
        self._lock = threading.Lock()

    def __enter__(self) -> Workspace:
        return self

    def __exit__(self, *exception: object) -> None:
        self.cancel()
        if self._display:
            self._display.close()
        if self._services:
            self._services.branches.shutdown()
            self._services.threads.shutdown()
            self._services.executor.close()

    def cancel(self) -> None:
        """Make every job, in any thread, stop soon."""
        self._closed = True

    @property
    def executor(self) -> Executor:
        return self._start().executor

    def expect(self, seconds: float) -> None:
        """Announce jobs to come, so that the progress shown is that of them all."""
        self._expected += seconds
        self._start().progress.expect(seconds)

    def each(self, function: Callable[[Item], Any], items: Iterable[Item]) -> list[Any]:
        """Call a function that runs jobs, for several items at once, so that no core waits while one job stores."""
        with ThreadPoolExecutor(min(_MOST_JOBS, max(2, self.executor.slots() // 4))) as threads:
            try:
                futures = [threads.submit(function, item) for item in items]
                for future in as_completed(futures):
                    future.result()
            except BaseException:
                self.cancel()
                threads.shutdown(cancel_futures=True)
                raise
        return [future.result() for future in futures]

    @contextlib.contextmanager
    def job(self, name: str, label: str, seconds: float, **about: Any) -> Iterator[Job]:
        """Hold the job's lock and its checkpoints. Another command may have finished it in the meantime."""
        services = self._start()
        with self._lock:
            services.progress.expect(max(0.0, seconds - self._expected))
            self._expected = max(0.0, self._expected - seconds)
        with self.exclusive(name):
            if self._display:
                self._display.label = label
            job = Job(services, name, {"label": label, **about}, seconds)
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
            if self._closed:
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

    def _start(self) -> Services:
        with self._lock:
            if not self._services:
                settings, progress = self.settings, Progress()
                require_folder(settings.results, "the store")
                scripts = (
                    require_folder(settings.keep_scripts, "the scripts' folder") if settings.keep_scripts else None
                )
                executor = _executor(settings)
                threads, branches = ThreadPoolExecutor(executor.threads), ThreadPoolExecutor(_MOST_BRANCHES)
                self._services = Services(
                    self.store, executor, threads, branches, progress, settings.retries, scripts, lambda: self._closed
                )
                self._display = Display(progress) if settings.progress else None
            return self._services


def _executor(settings: Settings) -> Executor:
    return _cluster().Cluster(settings) if settings.scheduler else LocalPool(settings)


def _cluster() -> Any:
    """The module that needs Dask, which is optional and slow to import."""
    from orchestrator.engine import cluster

    return cluster
