"""The ZeroMQ sockets: a mesh over private ipc on one machine, and CURVE ports beyond it."""

import contextlib
import re
import threading
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from pathlib import Path

import zmq
from zmq.utils import z85

from ifco.bus.connections import HEADER, LARGEST_PACKET_BYTES, SUPERVISOR, prefix, receiver_of
from ifco.bus.diagnostics import note
from ifco.bus.errors import RunError
from ifco.scenarios.errors import InputError, shown

Socket = zmq.Socket[bytes]
EVENTS, POLLIN = int(zmq.EVENTS), int(zmq.POLLIN)
RETRY_MS = 3000
"""A connection stuck for this long is made anew, since TCP's own retries grow ever rarer."""


class Wire:
    """Publishes packets, and receives those that start with its own address. May lose them."""

    def __init__(self, context: zmq.Context[Socket], publisher: Socket, subscriber: Socket):
        self.context, self.publisher, self.subscriber = context, publisher, subscriber
        self.fds = [subscriber.fileno()]
        """One becomes readable when something arrives after `drain` has ended."""
        self.relayed_bytes = Counter[int]()
        """What was sent to each other host by way of the supervisor."""

    def send(self, packet: bytes) -> None:
        self.publisher.send(packet)

    def drain(self) -> Iterator[bytes]:
        return arrivals(self.subscriber)

    def close(self) -> None:
        self.context.destroy()


def arrivals(socket: Socket) -> Iterator[bytes]:
    while socket.get(EVENTS) & POLLIN:  # type: ignore[operator]
        yield socket.recv()


def new_socket(context: zmq.Context[Socket], kind: int) -> Socket:
    socket = context.socket(kind)
    # A high-water mark would drop packets. The agents' lookahead bounds the queues instead.
    socket.sndhwm = socket.rcvhwm = 0
    socket.linger = 0
    socket.tcp_maxrt = RETRY_MS
    socket.maxmsgsize = LARGEST_PACKET_BYTES + 1024
    return socket


class Mesh(Wire):
    """Each process publishes on a socket in a private folder and subscribes to all the others."""

    def __init__(self, folder: Path, address: int, hosts: int) -> None:
        context = zmq.Context()
        super().__init__(context, new_socket(context, zmq.XPUB), new_socket(context, zmq.SUB))
        self._unsubscribed = hosts
        self.subscriber.reconnect_ivl = 10
        self.subscriber.subscribe(prefix(address))
        try:
            self.publisher.bind(f"ipc://{folder}/{address}")
        except zmq.ZMQError as error:
            self.close()
            raise RunError(f"cannot open a socket in {folder}: {error}") from None
        for peer in set(range(hosts + 1)) - {address}:
            self.subscriber.connect(f"ipc://{folder}/{peer}")

    def await_subscribers(self, timeout_s: float | None) -> bool:
        """Whether all the others have subscribed, so that nothing sent from now on is lost."""
        while self._unsubscribed:
            if not self.publisher.poll(None if timeout_s is None else round(1000 * timeout_s)):
                return False
            self._unsubscribed -= self.publisher.recv().startswith(b"\x01")
        return True


def check_address(text: str) -> str:
    found = re.fullmatch(r"(?:\w[\w.-]*|\[[\da-f:.]+\]):(\d{1,5})", text, re.ASCII | re.IGNORECASE)
    if not found or not 0 < int(found[1]) < 2**16:
        raise InputError(f"{shown(text)} is not a machine and a port, such as 10.0.0.1:7450")
    return text


def dial(socket: Socket, endpoint: str, secret_key: str, server_key: str) -> None:
    """A connection keeps the options that it was made with, so each can expect another key."""
    socket.curve_secretkey = secret_key.encode()
    socket.curve_publickey = zmq.curve_public(secret_key.encode())
    socket.curve_serverkey = server_key.encode()
    socket.ipv6 = endpoint.startswith("[")
    socket.connect_timeout, socket.handshake_ivl = RETRY_MS, 2 * RETRY_MS
    socket.connect(f"tcp://{endpoint}")


class Spoke(Wire):
    """A host's connection to the broker. An XSUB socket also carries packets upstream."""

    LINGER_MS = 300
    """For the last acknowledgement."""

    def __init__(self, endpoint: str, address: int, secret_key: str, broker_key: str) -> None:
        context = zmq.Context()
        socket = new_socket(context, zmq.XSUB)
        super().__init__(context, socket, socket)
        self._refusals = socket.get_monitor_socket(zmq.EVENT_HANDSHAKE_FAILED_AUTH)
        self._refusals.linger = 0
        dial(socket, endpoint, secret_key, broker_key)
        socket.send(b"\x01" + prefix(address))

    def send(self, packet: bytes) -> None:
        if (receiver := receiver_of(packet)) != SUPERVISOR:
            self.relayed_bytes[receiver] += len(packet)
        self.publisher.send(packet)

    def refused(self) -> bool:
        return bool(self._refusals.poll(0))

    def close(self) -> None:
        self.publisher.linger = self.LINGER_MS
        super().close()


class Gate:
    """An encrypted `port` that publishes to listed keys alone. A context can have one."""

    def __init__(
        self,
        context: zmq.Context[Socket],
        secret_key: str,
        allowed_keys: Collection[str],
        limit_bytes: int,
    ) -> None:
        self.refusals = 0
        self._context = context
        self._allowed_keys = {key.encode() for key in allowed_keys}
        self._threads: list[threading.Thread] = []
        # Without an authenticator, CURVE admits everyone who knows the public key.
        questions = new_socket(context, zmq.REP)
        questions.bind("inproc://zeromq.zap.01")
        self.serve(self._authenticate, questions)
        port = self.port = new_socket(context, zmq.XPUB)
        port.curve_server = True
        port.curve_secretkey = secret_key.encode()
        port.zap_domain = b"ifco"
        port.backlog = max(100, len(allowed_keys))
        # Beyond this libzmq hangs up without a word; below it, the receiver names the excess.
        port.maxmsgsize = 2 * limit_bytes + HEADER.size

    def bind(self, interface: str, ports: range) -> int:
        """Take the first of the ports that is free, or any for 0."""
        self.port.ipv6 = interface.startswith("[")
        for number in ports:
            try:
                self.port.bind(f"tcp://{interface}:{number}")
                return int(self.port.getsockopt_string(zmq.LAST_ENDPOINT).rpartition(":")[2])
            except zmq.ZMQError as error:
                cause = zmq.strerror(error.errno or 0)
        last = f"-{ports[-1]}" if len(ports) > 1 else ""
        raise RunError(f"cannot listen on {interface}:{ports[0]}{last}: {cause}")

    def serve(self, work: Callable[[Socket], object], socket: Socket) -> None:
        """Give a socket to a thread, until the context ends."""

        def run() -> None:
            with socket, contextlib.suppress(zmq.ContextTerminated):
                work(socket)

        self._threads.append(threading.Thread(target=run, daemon=True))
        self._threads[-1].start()

    def _authenticate(self, questions: Socket) -> None:
        """ZeroMQ's RFC 27. The authenticator of pyzmq would need Tornado on Windows."""
        while True:
            version, request, _, _, _, mechanism, *credentials = questions.recv_multipart()
            key = z85.encode(credentials[0]) if mechanism == b"CURVE" else None
            if key not in self._allowed_keys:
                self.refusals += 1
                level = "warning" if self.refusals == 1 else "info"
                note(level, "refused an unlisted key", key=key)
            status = b"200" if key in self._allowed_keys else b"400"
            questions.send_multipart([version, request, status, b"", b"", b""])

    def end_context(self) -> None:
        """All sockets that no thread serves must be closed."""
        self._context.term()  # which interrupts the threads
        for thread in self._threads:
            thread.join()


class Broker(Wire):
    """The supervisor's wire, and the one port that republishes what hosts send to it."""

    def __init__(
        self, endpoint: str, secret_key: str, allowed_keys: Collection[str], limit_bytes: int
    ) -> None:
        context = zmq.Context()
        socket = new_socket(context, zmq.XSUB)
        super().__init__(context, socket, socket)
        gate = self.gate = Gate(context, secret_key, allowed_keys, limit_bytes)
        interface, _, port = endpoint.rpartition(":")
        try:
            gate.bind(interface, range(int(port), int(port) + 1))
        except RunError:
            gate.port.close()
            self.close()
            raise
        gate.port.bind("inproc://broker")
        socket.connect("inproc://broker")
        socket.send(b"\x01" + prefix(SUPERVISOR))
        gate.serve(lambda port: zmq.proxy(port, port), gate.port)

    def close(self) -> None:
        self.publisher.close()
        self.gate.end_context()
