"""A TCP relay on loopback that can delay, stall or cut a link, with no special rights."""

import contextlib
import json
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
        self.target_port, self._delay_s = target_port, delay_s
        self._listener = socket.create_server((LOOPBACK, 0))
        self._listener.settimeout(0.1)
        self.port: int = self._listener.getsockname()[1]
        self.carried_bytes = 0
        """What came from the target less what went to it, so that pings cancel out."""
        self._counting = threading.Lock()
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
                far = socket.create_connection((LOOPBACK, self.target_port))
                unless_connected.pop_all()
                self._connections += [near, far]
                _spawn(self._serve, near, far)

    def _serve(self, near: socket.socket, far: socket.socket) -> None:
        with near, far:
            threads = []
            for source, sink, sign in ((near, far, -1), (far, near, 1)):
                sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                line: queue.SimpleQueue[tuple[float, bytes]] = queue.SimpleQueue()
                threads += [_spawn(self._read, source, line), _spawn(self._write, line, sink, sign)]
            for thread in threads:
                thread.join()

    def _read(self, source: socket.socket, line: queue.SimpleQueue[tuple[float, bytes]]) -> None:
        with contextlib.suppress(OSError):
            while data := source.recv(2**18):
                line.put((time.monotonic() + self._delay_s, data))
        line.put((0.0, b""))

    def _write(
        self, line: queue.SimpleQueue[tuple[float, bytes]], sink: socket.socket, sign: int
    ) -> None:
        with contextlib.suppress(OSError):
            for due, data in iter(line.get, (0.0, b"")):
                if (wait_s := due - time.monotonic()) > 0:
                    time.sleep(wait_s)
                self._flowing.wait()
                if not self._losing:
                    sink.sendall(data)
                    with self._counting:
                        self.carried_bytes += sign * len(data)
        _shut(sink)


class Relays(contextlib.ExitStack):
    """A relay on every link of a cluster on this machine."""

    def __init__(self, hosts: int, delay_s: float = 0.0) -> None:
        super().__init__()
        # Held until the relays have their ports, so that no two are the same.
        with contextlib.ExitStack() as held:
            probes = [socket.create_server((LOOPBACK, 0)) for _ in range(hosts + 1)]
            self.port, *ports = (held.enter_context(it).getsockname()[1] for it in probes)
            self.to_supervisor = [self.enter_context(Relay(self.port, delay_s)) for _ in ports]
            self.from_host = [self.enter_context(Relay(port, delay_s)) for port in ports]
            """Each carries what one host sends directly to the others."""

    @property
    def hosts(self) -> list[dict[str, int]]:
        """The ports of each host's addresses in the cluster file."""
        return [
            {"address": up.port, "direct_address": own.port, "direct_listen": own.target_port}
            for up, own in zip(self.to_supervisor, self.from_host, strict=True)
        ]


def _shut(connection: socket.socket) -> None:
    with contextlib.suppress(OSError):
        connection.shutdown(socket.SHUT_RDWR)


def _spawn(function: Callable[..., None], *arguments: Any) -> threading.Thread:
    thread = threading.Thread(target=function, args=arguments, daemon=True)
    thread.start()
    return thread


if __name__ == "__main__":
    with Relays(int(sys.argv[1]), float(sys.argv[2])) as links:
        print(json.dumps([links.port, links.hosts]), flush=True)
        sys.stdin.read()
