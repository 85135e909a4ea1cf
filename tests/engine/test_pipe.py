import signal
import socket
import threading
import time

import pytest

from orchestrator.engine.workers import Pipe


@pytest.fixture
def ends():
    first, second = socket.socketpair()
    with first, second:
        yield first, second


def test_messages_arrive_whole_and_in_order(ends):
    sender, receiver = map(Pipe, ends)
    messages = [None, bytes(range(256)) * 40_000, {"key": [1, 2]}]
    assert not receiver.has_news(0.01)
    thread = threading.Thread(target=lambda: [sender.send(message) for message in messages])
    thread.start()
    assert receiver.has_news(10)
    assert [receiver.receive() for _ in messages] == messages
    thread.join()


def test_a_signal_in_mid_message_loses_nothing(ends):
    first, second = ends
    Pipe(first).send("a message in two halves")
    data, reader = second.recv(1000), threading.get_ident()

    def send_in_halves():
        first.sendall(data[:20])
        time.sleep(0.1)
        signal.pthread_kill(reader, signal.SIGURG)
        time.sleep(0.1)
        first.sendall(data[20:])

    before = signal.signal(signal.SIGURG, lambda *_: None)
    thread = threading.Thread(target=send_in_halves)
    thread.start()
    try:
        assert Pipe(second).receive() == "a message in two halves"
    finally:
        thread.join()
        signal.signal(signal.SIGURG, before)


def test_a_message_cut_off_is_an_end_of_file(ends):
    first, second = ends
    first.sendall((100).to_bytes(8, "little") + b"only a part")
    first.close()
    with pytest.raises(EOFError):
        Pipe(second).receive()
