"""References that share no code with the product, and helpers for processes."""

import shutil
import subprocess
import sys
import time
from functools import cache
from pathlib import Path

import numpy as np
import psutil
import pytest

ROOT = Path(__file__).parents[2]
COMMAND = [sys.executable, "-m", "orchestrator"]

SWAP = np.array([[1, 0, 0, 0], [0, 0, 1, 0], [0, 1, 0, 0], [0, 0, 0, 1]])


def apply_gate(gate, state, j, k):
    """A 4 x 4 matrix on sites j and k of an array with one axis for each site."""
    moved = np.moveaxis(state, (j, k), (0, 1))
    return np.moveaxis((gate @ moved.reshape(4, -1)).reshape(moved.shape), (0, 1), (j, k))


def _vertex(a, b, c):
    return SWAP @ np.array([[a, 0, 0, 0], [0, b, c, 0], [0, c, b, 0], [0, 0, 0, a]], dtype=object)


def open_transfer(M, u, i=1j):
    """t_D(u) of the paper's section 2, in the spin basis."""
    L = 2 * M + 1
    T = np.eye(2**L, dtype=int).astype(object).reshape([2] * L + [-1])
    for j in [*range(0, L - 1, 2), *range(1, L - 1, 2)]:
        T = apply_gate(_vertex(u + i, u, i), T, j, j + 1)
    return T.reshape(2**L, -1)


def brute_force(channel, M, N, u, i=1j):
    """Z from the definitions. It is homogeneous in u and i, so integers u = x and i = 1 give z(x) exactly."""
    if channel == "open":
        return np.trace(np.linalg.matrix_power(open_transfer(M, u, i), N))
    boundary = np.ones((), dtype=object)
    for _ in range(N):
        boundary = np.multiply.outer(boundary, np.array([[0, 1], [1, 0]], dtype=object))
    state = boundary
    for j in [*range(1, 2 * N, 2), *range(0, 2 * N, 2)] * M:
        state = apply_gate(_vertex(u, u + i, i), state, j, (j + 1) % (2 * N))
    return (np.moveaxis(boundary, 0, -1) * state).sum()


@cache
def published(M, N):
    """A `PartitionFunction` made from the paper's printed coefficients."""
    from gmpy2 import mpz

    from orchestrator import PartitionFunction
    from orchestrator.paper.published import polynomials

    z = tuple(mpz(abs(real + imag)) for real, imag in polynomials()[M, N])
    return PartitionFunction(M, N, z, "groebner", "open")


def run(*command, text=""):
    """What another program prints. The test is skipped if that is missing."""
    if not shutil.which(command[0]):
        pytest.skip(f"{command[0]} is not installed")
    return subprocess.run(command, input=text, capture_output=True, text=True, timeout=60).stdout.strip()


def wait_until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.02)
    return result


def marked_processes(mark):
    """The live processes that inherited SIXVERTEX_TEST_MARK=mark, even if their parent is gone."""
    return [
        process
        for process in psutil.process_iter(["environ", "name"])
        if (process.info["environ"] or {}).get("SIXVERTEX_TEST_MARK") == str(mark)
    ]


def checkpoints(store):
    from orchestrator.engine.workspace import checkpoints_in

    try:
        return {path for job in store.glob("jobs/*") for path in checkpoints_in(job)}
    except FileNotFoundError:
        return set()
