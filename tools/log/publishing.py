"""Publishes the messages of a log or a running simulation, for a subscriber on this machine."""

import contextlib
import math
import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import zmq

from ifco.bus.agent import System
from ifco.bus.codec import pack
from ifco.bus.log_format import Step
from ifco.scenarios.errors import InputError
from ifco.scenarios.scenario import Scenario
from ifco.tools.console.streams import say
from ifco.tools.log.gathering import StepGatherer
from ifco.tools.log.reader import Log
from ifco.tools.log.recording import span_of
from ifco.tools.log.selection import Selection
from ifco.tools.supervisor.addresses import bind

END = b"end"
SETTLE_MS = 300
"""A subscriber's topics arrive one by one; after this silence they are taken to be all."""
PARTING_MS = 1000
"""How long a slow subscriber can hold up the news of a failure."""
Tell = Callable[[str], None]


def publish(log: Log, selection: Selection, address: str, speed: float, tell: Tell) -> int:
    """Wait for a subscriber, and send at `speed` times real time. Returns how many were sent."""
    selection.check(log.scenario.settings.drops, log.path)
    log.follow()
    with contextlib.closing(_Publisher(log.scenario, address, speed, tell)) as publisher:
        publisher.await_subscriber()
        try:
            for step, messages in selection.steps(log):
                publisher.send(step, messages)
        except (InputError, KeyboardInterrupt) as error:
            publisher.abort(error)
            raise
        publisher.finish(selection.shortfall)
    return publisher.sent


@contextlib.contextmanager
def publishing(
    selection: Selection, address: str, speed: float, scenario: Scenario
) -> Iterator["LivePublisher"]:
    """The same for a running simulation, which starts once there is a subscriber."""
    selection.check(scenario.settings.drops, scenario.name)
    with contextlib.closing(_Publisher(scenario, address, speed, say)) as publisher:
        yield LivePublisher(publisher, selection)


class LivePublisher:
    def __init__(self, publisher: "_Publisher", selection: Selection) -> None:
        self._publisher, self._selection = publisher, selection

    def begin_drop(self, drop: int, system: System) -> None:
        self._publisher.await_subscriber()
        self._stop_frame, self._gatherer = system.stop_frame, StepGatherer(drop, span_of(system))

    def write(self, kind_name: str, start: int, payload: bytes) -> None:
        self._gatherer.take(kind_name, start, payload)

    def step_done(self, stop: int) -> None:
        for step in self._gatherer.whole_steps(stop):
            self._publisher.send(step, self._selection.in_step(step))

    def end_drop(self) -> None:
        self.step_done(self._stop_frame)

    def end_run(self, error: BaseException | None) -> None:
        if error:
            self._publisher.abort(error)
        else:
            self._publisher.finish(None)


class _Publisher:
    def __init__(self, scenario: Scenario, address: str, speed: float, tell: Tell) -> None:
        if not speed >= 0:
            raise InputError(f"--speed must be positive, or 0 for no limit, not {speed}")
        self.sent, self._tell = 0, tell
        self._frame_s = scenario.settings.link.frame_s / (speed or math.inf)
        self._drop: int | None = None
        self._zero_s = 0.0
        self._topics: set[bytes] = set()
        self._context: zmq.Context[zmq.Socket[bytes]] = zmq.Context()
        self._socket = socket = self._context.socket(zmq.XPUB)
        # A slow subscriber holds up the sender, and loses nothing.
        socket.xpub_nodrop = True
        socket.sndhwm, socket.rcvhwm, socket.maxmsgsize = 256, 0, 1024
        try:
            self._address = bind(socket, address, "--publish")
        except InputError:
            self.close()
            raise

    def await_subscriber(self) -> None:
        """Only the first call waits."""
        if not self._topics:
            self._tell(f"Waiting for a subscriber on {self._address}")
            while self._socket.poll(SETTLE_MS if self._topics else None):
                self._note_subscription()

    def send(self, step: Step, messages: Iterable[dict[str, Any]]) -> None:
        for message in messages:
            if step.drop != self._drop:
                self._drop, self._zero_s = step.drop, time.monotonic() - step.start * self._frame_s
            while (early_s := self._zero_s + step.start * self._frame_s - time.monotonic()) > 0:
                time.sleep(min(early_s, 60))
            self._socket.send_multipart([message["topic"].encode(), pack(message)])
            self.sent += 1

    def finish(self, shortfall: str | None) -> None:
        """Returns when all has been delivered."""
        self._send_end(shortfall)
        # When an ipc socket closes, libzmq drops what a busy subscriber has not yet read.
        while self._topics and self._address.startswith("ipc://"):
            if not self._socket.poll(2000):
                self._tell("All is sent; waiting for the subscriber to close its socket")
            self._note_subscription()
        self._socket.close(linger=-1)
        self._context.term()

    def abort(self, error: BaseException) -> None:
        self._socket.sndtimeo = PARTING_MS
        with contextlib.suppress(zmq.Again):
            self._send_end(str(error) or "interrupted")
        self._socket.close(linger=PARTING_MS)

    def close(self) -> None:
        self._context.destroy(linger=0)

    def _send_end(self, error: str | None) -> None:
        self._socket.send_multipart([END, pack({"messages": self.sent, "error": error})])

    def _note_subscription(self) -> None:
        event = self._socket.recv()
        (self._topics.add if event[:1] == b"\x01" else self._topics.discard)(event[1:])
