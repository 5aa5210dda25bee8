"""Reliable letters between processes, kept alive by a thread while their owner computes."""

import threading
import time
from collections import deque
from collections.abc import Callable
from typing import Any

from ifco.bus.codec import MalformedError, pack, unpack
from ifco.bus.connections import Connections
from ifco.bus.errors import RunError
from ifco.bus.sockets import Wire

TICK_S = 0.1


class Endpoint:
    """A letter is a list that starts with its name. It arrives once, and in order.

    `check` runs every tick, in either thread, and raises `RunError` to end the run. The owner
    gets that error from `poll`; `when_busy` gets it at once if the owner is not polling.
    """

    def __init__(
        self,
        wire: Wire,
        address: int,
        check: Callable[[], None],
        when_busy: Callable[[RunError], object] | None = None,
    ) -> None:
        self.wire = wire
        self.links = Connections(address, wire.send)
        self.inbox: deque[tuple[int, list[Any]]] = deque()
        self.lock = threading.RLock()
        """Guards the sockets and the links."""
        self._check, self._when_busy = check, when_busy
        self._failure: RunError | None = None
        self._ticked = time.monotonic()
        self._closed = threading.Event()
        self._keeper = threading.Thread(target=self._keep_alive, daemon=True)

    def start(self) -> None:
        self._keeper.start()

    def send(self, peer: int, *letter: Any) -> None:
        with self.lock:
            self.links.send(peer, pack(letter))

    def tally(self) -> list[list[int]]:
        """Each peer, the bytes sent to it, and how many of them by way of the supervisor."""
        with self.lock:
            peers, relayed = self.links.peers, self.wire.relayed_bytes
            return [[peer, link.sent_bytes, relayed[peer]] for peer, link in peers.items()]

    def poll(self) -> None:
        """Move what has arrived to `inbox`. Call it last before waiting on the wire's `fds`."""
        with self.lock:
            if self._failure:
                raise self._failure
            self._pump()

    def _pump(self) -> None:
        self._drain()
        if time.monotonic() - self._ticked >= TICK_S:
            self.tick()
            self._check()
            self._drain()

    def tick(self) -> None:
        now = time.monotonic()
        # Time for which this process was itself suspended is not a peer's silence.
        self.links.tick(min(now - self._ticked, 1.0))
        self._ticked = now

    def _drain(self) -> None:
        for packet in self.wire.drain():
            try:
                if delivery := self.links.receive(packet):
                    letter = unpack(delivery[1])
                    if type(letter) is not list or not letter:
                        raise MalformedError("not a list that starts with a name")
                    self.inbox.append((delivery[0], letter))
            except MalformedError as error:
                raise RunError(f"a malformed message arrived: {error}") from None

    def _keep_alive(self) -> None:
        while not self._closed.wait(2.5 * TICK_S):
            if time.monotonic() - self._ticked < 2.5 * TICK_S:
                continue
            with self.lock:
                try:
                    self._pump()
                except RunError as error:
                    self._failure = self._failure or error
                    if self._when_busy:
                        self._when_busy(error)

    def settle(self, peers: list[int], timeout_s: float) -> None:
        """Wait a while for the peers to acknowledge all that was sent, and ignore their letters."""
        deadline = time.monotonic() + timeout_s
        with self.lock:
            links = [self.links.peers[peer] for peer in peers]
            while any(link.unacknowledged for link in links) and time.monotonic() < deadline:
                self.wire.subscriber.poll(10)
                for packet in self.wire.drain():
                    try:
                        self.links.receive(packet)
                    except MalformedError:
                        continue
                if time.monotonic() - self._ticked >= TICK_S:
                    self.tick()

    def close(self) -> None:
        self._closed.set()
        if self._keeper.is_alive():
            self._keeper.join()
        self.wire.close()
