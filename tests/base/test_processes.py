"""No call forks its caller, and no child outlives it."""

import sys
from subprocess import PIPE

import pytest

from orchestrator.base.processes import ChildProcess
from tests.helpers.support import ROOT, marked_processes, wait_until

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="only Linux has the means")

BESIDE_LINEAR_ALGEBRA = """
import ctypes, os, sys, threading
import numpy, scipy.linalg, orchestrator

# OpenBLAS starts no more threads than there are cores, unless it is told to at run time.
for path in {line.split()[-1] for line in open("/proc/self/maps") if "openblas" in line}:
    for name in ("scipy_openblas_set_num_threads", "scipy_openblas_set_num_threads64_"):
        getattr(ctypes.CDLL(path), name, lambda count: None)(4)
forks, done, A = [], threading.Event(), numpy.random.default_rng(0).random((200, 200))
os.register_at_fork(before=lambda: forks.append(1))

def multiply():
    while not done.wait(0.001):
        A @ A

(thread := threading.Thread(target=multiply)).start()
orchestrator.partition_function(2, 2, method="groebner")
orchestrator.ideal("closed", 3)
with orchestrator.QuotientRing("closed", 3, at=1) as ring:
    print(ring.sum(1))
done.set()
thread.join()
scipy.linalg.lu_factor(A)
print(len(forks))
"""

WITH_A_BUSY_SINGULAR = """
import os, sys, threading, time
from orchestrator.base.tasks import Task
from orchestrator.engine.workspace import Workspace
from orchestrator.singular.process import SingularProcess, locate, run_script

FOR_EVER, started = "while (1) {}", []
(thread := threading.Thread(target=lambda: started.append(SingularProcess(locate())))).start()
thread.join()
time.sleep(0.1)
print(*started[0].exchange('print("@ alive"); print("@end");')[0], flush=True)
threading.Thread(target=started[0].exchange, args=[FOR_EVER]).start()
with Workspace({}) as workspace, workspace.job("test", "a test", 1.0) as job:
    list(job.map([Task(abs, (-1,))]))
    if not os.fork():  # the caller's own fork, which outlives it
        sys.stdin.read()
        os._exit(0)
    list(job.map([Task(run_script, (FOR_EVER,))]))
"""


@linux_only
def test_calls_beside_busy_linear_algebra_with_four_threads(spawn):
    process = spawn("-c", BESIDE_LINEAR_ALGEBRA, command=[sys.executable], OPENBLAS_NUM_THREADS="4")
    assert process.communicate(timeout=120) == ("3\n0\n", "")


@linux_only
def test_children_outlive_the_thread_that_started_them_but_not_the_process(spawn, store):
    caller = spawn("-c", WITH_A_BUSY_SINGULAR, command=[sys.executable], stdin=PIPE, SIXVERTEX_TEST_MARK=str(store))
    assert caller.stdout.readline() == "alive\n"
    wait_until(lambda: sum("Singular" in process.info["name"] for process in marked_processes(store)) == 2)
    caller.kill()
    wait_until(lambda: len(marked_processes(store)) == 1, 10)
    assert WITH_A_BUSY_SINGULAR in marked_processes(store)[0].cmdline()


@linux_only
def test_a_wrapper_script_ends_with_the_program_that_it_started(store, monkeypatch):
    monkeypatch.setenv("SIXVERTEX_TEST_MARK", str(store))
    with ChildProcess(["sh", "-c", "sleep 600; true"]):
        wait_until(lambda: len(marked_processes(store)) == 2)
    wait_until(lambda: not marked_processes(store), 10)


def test_nothing_in_the_package_asks_for_a_real_fork():
    texts = {path: path.read_text() for path in (ROOT / "orchestrator").rglob("*.py")}
    words = ("preexec_fn", "import pty", "pexpect", "import multiprocessing", "from multiprocessing")
    assert not [name for name, text in texts.items() if any(word in text for word in words)]
