"""Publishes recorded messages on a ZeroMQ socket of this machine, for a user's subscriber."""

import math
import re
import time
from collections.abc import Callable
from pathlib import Path

import zmq

from ifco.bus.codec import pack
from ifco.scenarios.errors import InputError, shown
from ifco.tools.log.reader import Log
from ifco.tools.log.selection import Selection

END = b"end"
SETTLE_MS = 300
"""A subscriber's topics arrive one by one; after this silence they are taken to be all."""
_LOOPBACK = re.compile(r"tcp://(127(\.[0-9]{1,3}){3}|localhost|\[::1\]):([0-9]{1,5}|\*)")


def publish(
    log: Log, selection: Selection, address: str, speed: float, tell: Callable[[str], None]
) -> int:
    """Wait for a subscriber, and send at `speed` times real time. Returns how many were sent."""
    if not speed >= 0:
        raise InputError(f"--speed must be positive, or 0 for no limit, not {speed}")
    selection.check(log)
    context: zmq.Context[zmq.Socket[bytes]] = zmq.Context()
    try:
        publisher = _Publisher(context, address)
        tell(f"Waiting for a subscriber on {publisher.address}")
        publisher.await_subscriber()
        sent = _send(log, selection, publisher, speed or math.inf)
        publisher.finish(tell)
        context.term()
    finally:
        context.destroy(linger=0)
    return sent


def _send(log: Log, selection: Selection, publisher: "_Publisher", speed: float) -> int:
    frame_s = log.scenario.settings.link.frame_s / speed
    sent, drop, zero_s = 0, None, 0.0
    try:
        for step, messages in selection.steps(log):
            for message in messages:
                if step.drop != drop:
                    drop, zero_s = step.drop, time.monotonic() - step.start * frame_s
                while (early_s := zero_s + step.start * frame_s - time.monotonic()) > 0:
                    time.sleep(min(early_s, 60))
                publisher.send(message["topic"].encode(), pack(message))
                sent += 1
    except InputError as error:
        publisher.send(END, pack({"messages": sent, "error": str(error)}))
        publisher.socket.close(linger=1000)
        raise
    publisher.send(END, pack({"messages": sent, "error": None}))
    return sent


class _Publisher:
    def __init__(self, context: zmq.Context[zmq.Socket[bytes]], address: str) -> None:
        _check_address(address)
        self.socket = socket = context.socket(zmq.XPUB)
        # A slow subscriber holds up the sender, and loses nothing.
        socket.xpub_nodrop = True
        socket.sndhwm, socket.rcvhwm, socket.maxmsgsize = 256, 0, 1024
        socket.ipv6 = "[" in address
        try:
            socket.bind(address.replace("tcp://localhost", "tcp://127.0.0.1"))
        except zmq.ZMQError as error:
            raise InputError(f"--publish {address}: {zmq.strerror(error.errno or 0)}") from None
        self.address = socket.getsockopt_string(zmq.LAST_ENDPOINT)
        self._topics: set[bytes] = set()

    def await_subscriber(self) -> None:
        while self.socket.poll(SETTLE_MS if self._topics else None):
            self._note_subscription()

    def send(self, topic: bytes, data: bytes) -> None:
        self.socket.send_multipart([topic, data])

    def finish(self, tell: Callable[[str], None]) -> None:
        # When an ipc socket closes, libzmq drops what a busy subscriber has not yet read.
        while self._topics and self.address.startswith("ipc://"):
            if not self.socket.poll(2000):
                tell("All is sent; waiting for the subscriber to close its socket")
            self._note_subscription()
        self.socket.close(linger=-1)

    def _note_subscription(self) -> None:
        event = self.socket.recv()
        (self._topics.add if event[:1] == b"\x01" else self._topics.discard)(event[1:])


def _check_address(address: str) -> None:
    if address.startswith("ipc://"):
        path = Path(address.removeprefix("ipc://"))
        # Binding would delete it.
        if path.exists() and not path.is_socket():
            raise InputError(f"--publish {address}: {path} exists and is not a socket")
    elif not (match := _LOOPBACK.fullmatch(address)) or int(match[3].replace("*", "0")) > 65535:
        raise InputError(
            f"--publish {shown(address)}: expected tcp://127.0.0.1:PORT or ipc://PATH; "
            "the messages are not encrypted, so they stay on this machine"
        )
