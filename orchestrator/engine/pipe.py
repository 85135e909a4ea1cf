"""Messages between a worker and its parent.

`multiprocessing.Pipe` reads a long message in pieces, and waits for the interpreter's lock after each.
While another thread of the parent computes, the worker then stands idle. Here a message takes one read.
"""

from __future__ import annotations

import pickle
import select
import socket
import struct
from typing import Any

_LENGTH = struct.Struct("<Q")


class Pipe:
    """One end. Only this program's own processes hold one, so it may carry pickles."""

    def __init__(self, end: socket.socket) -> None:
        end.setblocking(True)  # whatever default timeout the caller's program has set
        self._end = end

    def send(self, message: Any) -> None:
        data = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
        self._end.sendall(_LENGTH.pack(len(data)))
        self._end.sendall(data)

    def receive(self) -> Any:
        """Raises EOFError once the other end is closed."""
        (length,) = _LENGTH.unpack(self._read(_LENGTH.size))
        return pickle.loads(self._read(length))

    def send_files(self, descriptors: list[int]) -> None:
        socket.send_fds(self._end, [b"."], descriptors)

    def receive_files(self, count: int) -> list[int]:
        return socket.recv_fds(self._end, 1, count)[1]

    def has_news(self, seconds: float) -> bool:
        """Whether a message begins, or the other end closes, within this time."""
        watcher = select.poll()
        watcher.register(self._end, select.POLLIN)
        return bool(watcher.poll(1000 * seconds))

    def close(self) -> None:
        self._end.close()

    def _read(self, length: int) -> bytes:
        data = b""
        while len(data) < length:  # a signal can cut a read short
            piece = self._end.recv(length - len(data), socket.MSG_WAITALL)
            if not piece:
                raise EOFError
            data += piece
        return data
