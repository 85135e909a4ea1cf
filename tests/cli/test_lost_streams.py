"""A lost log never stops work, and status 0 means that all was stored and written."""

import os
import pty
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import orchestrator
from orchestrator.base.tasks import Task
from orchestrator.engine import progress
from orchestrator.engine.workspace import Workspace
from tests.helpers.support import COMMAND, wait_until

CAMPAIGN = '[[run]]\nM = "1..3"\nN = "2..4"\nmethod = "groebner"\nexport = "mathematica"\n'
needs_full_device = pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")


@pytest.fixture
def unread_pipe():
    reader, writer = os.pipe()
    os.close(reader)
    yield writer
    os.close(writer)


def run(*words, redirect="", **streams):
    shell = ["sh", "-c", f'exec "$@" {redirect}', "sh"]
    return subprocess.run([*shell, *COMMAND, *map(str, words)], text=True, timeout=200, **streams)


@pytest.mark.parametrize("redirect", ["", "<&- >&- 2>&-", pytest.param("2>/dev/full", marks=needs_full_device)])
def test_the_file_is_written_without_a_log(tmp_path, shared_store, unread_pipe, redirect):
    words = ["compute", 1, 1, "-o", tmp_path / "Z.m", "--results", shared_store]
    assert run(*words, redirect=redirect, stdout=unread_pipe, stderr=unread_pipe).returncode == 0
    assert "{-8, 8*I, 2}" in (tmp_path / "Z.m").read_text()


def test_a_farm_outlives_its_terminal(tmp_path, store):
    (tmp_path / "nine.toml").write_text(CAMPAIGN)
    window, terminal = pty.openpty()
    words = ["farm", tmp_path / "nine.toml", "-o", tmp_path / "summary.txt"]
    with subprocess.Popen([*COMMAND, *words], stdin=terminal, stdout=terminal, stderr=terminal) as farm:
        os.close(terminal)
        wait_until(lambda: (store / "jobs").exists())
        os.close(window)
        farm.send_signal(signal.SIGHUP)
    assert farm.returncode == 0
    assert "9 done, 0 failed" in (tmp_path / "summary.txt").read_text()
    assert len(list(store.glob("exports/*.m"))) == 9


def test_a_reader_that_leaves_does_not_turn_a_failure_into_success(tmp_path, unread_pipe):
    assert run("doctor", "--singular", "/absent", stdout=unread_pipe).returncode == 1
    assert run("compute", 0, 1, stderr=unread_pipe).returncode == 2


@pytest.mark.parametrize(
    ("redirect", "status", "message"),
    [(">&-", 2, "is closed"), pytest.param(">/dev/full", 1, "No space left", marks=needs_full_device)],
)
def test_a_result_that_cannot_be_printed_is_a_failure(redirect, status, message):
    ended = run("status", redirect=redirect, stderr=subprocess.PIPE)
    assert (ended.returncode, ended.stderr.count("\n")) == (status, 1)
    assert message in ended.stderr


def test_a_named_output_whose_reader_left_is_a_failure(cli, tmp_path, monkeypatch):
    os.mkfifo(tmp_path / "pipe")
    reader = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)

    def pieces(Z, format):
        os.close(reader)
        yield "Z"

    monkeypatch.setattr("orchestrator.formats.writers.pieces", pieces)
    status, _, messages = cli("compute", 1, 1, "-o", tmp_path / "pipe")
    assert status == 1
    assert "cannot write" in messages


def test_no_other_broken_pipe_counts_as_success(cli, monkeypatch):
    def status(**options):
        raise BrokenPipeError(32, "Broken pipe")

    monkeypatch.setattr(orchestrator, "status", status)
    assert cli("status")[0] == 1


def test_the_api_shows_progress_without_a_standard_error(monkeypatch):
    monkeypatch.setattr(progress, "FIRST_LOG_SECONDS", 0.01)
    monkeypatch.setattr(sys, "stderr", None)
    with Workspace({"progress": True}) as workspace, workspace.job("test", "a test", 1.0) as job:
        assert list(job.map([Task(abs, (-3,))])) == [3]
