"""Numbered, acknowledged packets over a transport that may lose, repeat or reorder them.

Nothing is resent on a timer: a receiver asks when it sees a gap, so a cut link queues only beats.
"""

import struct
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

from ifco.bus.codec import MalformedError
from ifco.bus.errors import RunError

SUPERVISOR = 0
"""The supervisor's address, and its number in a placement."""
LARGEST_PACKET_BYTES = 2**30

MAGIC = b"ifco"
HEADER = struct.Struct("!4sQQBQQ")
"""Magic, receiver, sender, type, the sender's newest number, and the newest it has received."""
DATA, BEAT, PROBE, RESEND = range(4)


def prefix(address: int) -> bytes:
    """What all packets for an address start with: its subscription."""
    return MAGIC + address.to_bytes(8)


def receiver_of(packet: bytes) -> int:
    return int.from_bytes(packet[len(MAGIC) : len(MAGIC) + 8])


@dataclass
class Connection:
    sent: int = 0
    received: int = 0
    unacknowledged: deque[tuple[int, bytes]] = field(default_factory=deque)
    owes_beat: bool = False
    asked: bool = False
    """A resend was requested since the last tick."""
    silent_s: float = 0.0
    sent_bytes: int = 0
    """With headers, beats and what was resent."""


class Connections:
    """Delivers each peer's bodies once and in order."""

    def __init__(self, address: int, transmit: Callable[[bytes], object]) -> None:
        self.address = address
        self.peers: dict[int, Connection] = {}
        self.limit_bytes = LARGEST_PACKET_BYTES
        self._transmit = transmit

    def send(self, peer: int, body: bytes) -> None:
        if len(body) > self.limit_bytes:
            raise RunError(f"cannot send {self._oversize(len(body))}")
        link = self.peers.get(peer) or self.peers.setdefault(peer, Connection())
        link.sent += 1
        link.unacknowledged.append((link.sent, body))
        self._emit(peer, link, DATA, link.sent, body)

    def receive(self, packet: bytes) -> tuple[int, memoryview] | None:
        """The sender and the body, if the packet is the next one due."""
        if len(packet) < HEADER.size:
            raise MalformedError(f"a packet of {len(packet)} bytes, too short for a header")
        magic, receiver, peer, kind, number, acknowledged = HEADER.unpack_from(packet)
        if magic != MAGIC or receiver != self.address or kind > RESEND:
            raise MalformedError("a packet with an unknown header")
        if len(packet) - HEADER.size > self.limit_bytes:
            raise MalformedError(self._oversize(len(packet) - HEADER.size))
        link = self.peers.get(peer) or Connection()
        if acknowledged > link.sent:
            return None  # from a host that outlived an earlier run
        self.peers[peer] = link
        link.silent_s = 0.0
        while link.unacknowledged and link.unacknowledged[0][0] <= acknowledged:
            link.unacknowledged.popleft()
        if kind == DATA and number == link.received + 1:
            link.received, link.owes_beat = number, True
            return peer, memoryview(packet)[HEADER.size :]
        if kind == RESEND:
            for lost, body in link.unacknowledged:
                self._emit(peer, link, DATA, lost, body)
        link.owes_beat |= kind == PROBE
        if number > link.received and not link.asked:
            link.asked = True
            self._emit(peer, link, RESEND, link.sent)
        return None

    def tick(self, elapsed_s: float) -> None:
        """Acknowledge, reveal losses, and show the supervisor and its hosts to each other."""
        for peer, link in self.peers.items():
            link.asked = False
            link.silent_s += elapsed_s
            if link.unacknowledged or link.owes_beat or SUPERVISOR in (peer, self.address):
                self._emit(peer, link, PROBE if link.unacknowledged else BEAT, link.sent)

    def _emit(self, peer: int, link: Connection, kind: int, number: int, body: bytes = b"") -> None:
        link.owes_beat = False
        link.sent_bytes += HEADER.size + len(body)
        self._transmit(HEADER.pack(MAGIC, peer, self.address, kind, number, link.received) + body)

    def _oversize(self, size: int) -> str:
        return f"a message of {size:,} bytes: the limit is {self.limit_bytes:,} (`message_mib`)"
