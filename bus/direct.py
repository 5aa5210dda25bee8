"""Links between the hosts of a cluster that do not pass through its supervisor.

They only change the way that a packet takes. What a change of way loses or reorders,
`Connections` mends, as on any wire.
"""

import contextlib
import ipaddress
import math
import socket
import sys
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import zmq

from ifco.bus.connections import SUPERVISOR, prefix, receiver_of
from ifco.bus.errors import RunError
from ifco.bus.sockets import RETRY_MS, Gate, Spoke, arrivals, dial, new_socket

PING_MS, PING_TIMEOUT_MS = 500, 1500
"""ZeroMQ's own thread sends and answers pings, so a host that computes keeps its links."""
PING_MS_PER_HOST = 20
"""At the pace of a small cluster, pinging 255 hosts would take a tenth of a core."""
CONNECTING_S = 5.0
"""A link that is not up after this long counts as missing."""
LONGEST_REST_S = 60
OTHER_FILES = 256


class Terms(NamedTuple):
    """Where a host listens, and for whom. The supervisor states them."""

    keys: list[str]
    """The public key of each host, in the order of their numbers."""
    ports: list[int]
    """The first and the last to try; 0 is any."""
    interface: str | None
    address: str | None
    """Where the others reach it, if the cluster file says."""
    supervisor_interface: str


class Contact(NamedTuple):
    address: str
    only_on: str | None = None
    """The machine's name, if the address means something else on any other."""


class DirectSpoke(Spoke):
    """Publishes a packet on its own port if the receiver subscribes there, else at the broker.

    So each direction of a pair has its own connection, and falls back by itself.
    """

    def __init__(self, endpoint: str, address: int, secret_key: str, broker_key: str) -> None:
        super().__init__(endpoint, address, secret_key, broker_key)
        self._endpoint, self._address, self._secret_key = endpoint, address, secret_key
        self._gate: Gate | None = None
        self._keys: list[str] = []
        self._incoming = new_socket(self.context, zmq.SUB)
        self._incoming.reconnect_ivl_max = RETRY_MS
        self._incoming.subscribe(prefix(address))
        self.fds.append(self._incoming.fileno())
        self._subscribers: set[int] = set()
        self._losses = Counter[int]()
        self._resting_until: dict[int, float] = {}
        self._due = math.inf
        self.fallen_back: set[int] = set()
        """The hosts for which a packet went to the broker, since their link was missing or lost."""

    def listen(self, terms: Terms, limit_bytes: int) -> Contact:
        """Open this host's port, or raise `RunError`."""
        self._keys = terms.keys
        _allow_files(2 * len(terms.keys) + OTHER_FILES)
        self._gate = Gate(self.context, self._secret_key, terms.keys, limit_bytes)
        self._incoming.maxmsgsize = self._gate.port.maxmsgsize
        for end in (self._incoming, self._gate.port):
            end.heartbeat_ivl = max(PING_MS, PING_MS_PER_HOST * len(terms.keys))
            end.heartbeat_timeout = PING_TIMEOUT_MS
        interface, machine = terms.interface, None
        if not interface:
            interface, machine = own_interface(self._endpoint, terms.supervisor_interface)
        port = self._gate.bind(interface, range(terms.ports[0], terms.ports[1] + 1))
        if terms.address:
            return Contact(terms.address)
        machine = machine or interface
        return Contact(f"{machine}:{port}", socket.gethostname() if _is_loopback(machine) else None)

    def subscribe_to(self, addresses: Sequence[int], contacts: Sequence[Contact | None]) -> None:
        """Both are in the order of the hosts' numbers. One socket serves any number of hosts."""
        self._due, here = time.monotonic() + CONNECTING_S, socket.gethostname()
        for address, contact, key in zip(addresses, contacts, self._keys, strict=True):
            if address != self._address and contact and contact.only_on in (None, here):
                dial(self._incoming, contact.address, self._secret_key, key)

    def send(self, packet: bytes) -> None:
        receiver = receiver_of(packet)
        if receiver != SUPERVISOR and self._gate:
            now = time.monotonic()
            if receiver in self._subscribers and now >= self._resting_until.get(receiver, 0):
                self._gate.port.send(packet)
                return
            if now > self._due or receiver in self._losses:
                self.fallen_back.add(receiver)
        super().send(packet)

    def drain(self) -> Iterator[bytes]:
        if self._gate:
            for news in arrivals(self._gate.port):
                self._note_subscription(receiver_of(news[1:]), begins=news.startswith(b"\x01"))
            yield from arrivals(self._incoming)
        # Last, since an answer sent on this socket would use up the signal of its descriptor.
        yield from super().drain()

    def _note_subscription(self, peer: int, *, begins: bool) -> None:
        if begins:
            self._subscribers.add(peer)
            return
        self._subscribers.discard(peer)
        # A link that connects but cannot carry some packet must not be given it again at once.
        self._losses[peer] += 1
        self._resting_until[peer] = time.monotonic() + min(2 ** self._losses[peer], LONGEST_REST_S)

    def close(self) -> None:
        if not self._gate:
            return super().close()
        for own in (self._incoming, self._gate.port, self._refusals):
            own.close()
        self.publisher.close(self.LINGER_MS)
        return self._gate.end_context()


def own_interface(supervisor: str, supervisor_interface: str) -> tuple[str, str | None]:
    """The interface that faces the supervisor, and the name to reach it by if that is needed."""
    machine, _, port = supervisor.rpartition(":")
    ipv6 = machine.startswith("[")
    try:
        with socket.socket(socket.AF_INET6 if ipv6 else socket.AF_INET, socket.SOCK_DGRAM) as probe:
            probe.connect((machine.strip("[]"), int(port)))  # chooses a route, and sends nothing
            interface = probe.getsockname()[0]
    except OSError as error:
        raise RunError(f"cannot find the interface that faces {supervisor}: {error}") from None
    if _is_loopback(interface) and not _is_loopback(machine):
        # The supervisor's own machine, whose name stands for loopback here and only here.
        return supervisor_interface, machine
    return f"[{interface}]" if ipv6 else interface, None


def _is_loopback(machine: str) -> bool:
    try:
        return ipaddress.ip_address(machine.strip("[]")).is_loopback
    except ValueError:
        return machine == "localhost"


def _allow_files(count: int) -> None:
    """Each connection is an open file, of which macOS allows 256 unless asked."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        if 0 <= soft < count:
            with contextlib.suppress(ValueError, OSError):
                resource.setrlimit(resource.RLIMIT_NOFILE, (count, hard))
