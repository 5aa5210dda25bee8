"""Passes what happens in a run on to its caller."""

import contextlib
from collections.abc import Iterator

from ifco.bus.agent import System
from ifco.bus.host import Host
from ifco.tools.supervisor.interrupts import Interrupts
from ifco.tools.supervisor.outcome import Outcome, Progress, Tap, interest_of
from ifco.tools.supervisor.placement import RECORDER


class Observer:
    def __init__(self, record: Tap | None = None, progress: Progress | None = None) -> None:
        self.record, self.interest = record, interest_of(record)
        self.outcome = Outcome()
        self.interrupts = Interrupts()
        self._progress = progress
        self._frames = 0

    @contextlib.contextmanager
    def watching(self, drop: int, system: System, host: Host) -> Iterator[None]:
        """One drop. What its recorder measured is kept however it ends."""
        self._recorder, self._frames = host.agent(RECORDER), 0
        # Stopped halfway through its books, the recorder would count some bursts twice.
        self.interrupts.unbreakable = self._recorder
        try:
            if self.record:
                self.record.begin_drop(drop, system)
            yield
            if self.record:
                self.record.end_drop()
        except BaseException:
            self.interrupts.hold()
            raise
        finally:
            if measurements := self._recorder.measurements():
                self.outcome.measurements.append(measurements)

    def step_done(self, stop: int) -> None:
        if self.record:
            self.record.step_done(stop)
        if self._progress and (frames := self._recorder.frames) > self._frames:
            self._progress(frames - self._frames)
            self._frames = frames
        self.interrupts.check()
