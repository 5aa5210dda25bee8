"""A TCP relay on loopback that can delay, stall or cut a link, with no special rights."""

import contextlib
import queue
import socket
import sys
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any, Self

LOOPBACK = "127.0.0.1"


def free_port() -> int:
    with socket.create_server((LOOPBACK, 0)) as probe:
        port: int = probe.getsockname()[1]
        return port


class Relay:
    """Passes each connection to its own `port` on to `target_port`, `delay_s` later each way."""

    def __init__(self, target_port: int, delay_s: float = 0.0) -> None:
        self._target_port, self._delay_s = target_port, delay_s
        self._listener = socket.create_server((LOOPBACK, 0))
        self._listener.settimeout(0.1)
        self.port: int = self._listener.getsockname()[1]
        self._connections: list[socket.socket] = []
        self._flowing, self._losing, self._closed = threading.Event(), False, False
        self._flowing.set()

    def __enter__(self) -> Self:
        self._acceptor = _spawn(self._accept)
        return self

    def __exit__(self, *_: object) -> None:
        self._closed = True
        self._acceptor.join()
        self._hang_up()
        self._listener.close()

    @contextlib.contextmanager
    def stalled(self) -> Iterator[None]:
        """Nothing passes, and all is delivered afterwards."""
        self._flowing.clear()
        try:
            yield
        finally:
            self._flowing.set()

    @contextlib.contextmanager
    def cut(self) -> Iterator[None]:
        """All that is sent is lost, and afterwards the connections are broken."""
        self._losing = True
        try:
            yield
        finally:
            self._hang_up()

    def _hang_up(self) -> None:
        connections, self._connections = self._connections, []
        for connection in connections:
            _shut(connection)
        self._losing = False

    def _accept(self) -> None:
        while not self._closed:
            with contextlib.suppress(OSError), contextlib.ExitStack() as unless_connected:
                near = unless_connected.enter_context(self._listener.accept()[0])
                far = socket.create_connection((LOOPBACK, self._target_port))
                unless_connected.pop_all()
                self._connections += [near, far]
                _spawn(self._serve, near, far)

    def _serve(self, near: socket.socket, far: socket.socket) -> None:
        with near, far:
            threads = []
            for source, sink in ((near, far), (far, near)):
                sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                line: queue.SimpleQueue[tuple[float, bytes]] = queue.SimpleQueue()
                threads += [_spawn(self._read, source, line), _spawn(self._write, line, sink)]
            for thread in threads:
                thread.join()

    def _read(self, source: socket.socket, line: queue.SimpleQueue[tuple[float, bytes]]) -> None:
        with contextlib.suppress(OSError):
            while data := source.recv(2**18):
                line.put((time.monotonic() + self._delay_s, data))
        line.put((0.0, b""))

    def _write(self, line: queue.SimpleQueue[tuple[float, bytes]], sink: socket.socket) -> None:
        with contextlib.suppress(OSError):
            for due, data in iter(line.get, (0.0, b"")):
                if (wait_s := due - time.monotonic()) > 0:
                    time.sleep(wait_s)
                self._flowing.wait()
                if not self._losing:
                    sink.sendall(data)
        _shut(sink)


def _shut(connection: socket.socket) -> None:
    with contextlib.suppress(OSError):
        connection.shutdown(socket.SHUT_RDWR)


def _spawn(function: Callable[..., None], *arguments: Any) -> threading.Thread:
    thread = threading.Thread(target=function, args=arguments, daemon=True)
    thread.start()
    return thread


if __name__ == "__main__":
    with Relay(int(sys.argv[1]), float(sys.argv[2])) as relay:
        print(relay.port, flush=True)
        sys.stdin.read()
