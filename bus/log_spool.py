"""Between a run and its log: writes whole steps from a thread."""

import threading
import time
from collections import deque

from ifco.bus.errors import RunError
from ifco.bus.log_format import MOST_STEPS, Step
from ifco.bus.log_writer import LogWriter

SYNC_PERIOD_S = 0.5
SEGMENT_BYTES = 1 << 19
"""How much is compressed at once. More keeps the agents from a core for too long."""
BACKLOG_BYTES = 1 << 24
BACKLOG_S = 1.0
"""The run waits while more is unwritten, or anything older: a crash can lose no more."""


class Spool:
    """Only its thread touches the file, so that Ctrl-C cannot tear a write."""

    def __init__(self, writer: LogWriter, name: str) -> None:
        self._writer, self._name = writer, name
        self._changed = threading.Condition()
        self._backlog: deque[tuple[Step, int, float]] = deque()
        """The unwritten steps, each with its size and the time at which it came."""
        self._backlog_bytes = 0
        self._closing = False
        self._failure: RunError | None = None
        self._thread = threading.Thread(target=self._work, name="ifco-log", daemon=True)
        self._thread.start()

    def put(self, step: Step) -> None:
        size = sum(map(len, step.batches.values()))
        with self._changed:
            self._changed.wait_for(self._has_room)
            if self._failure:
                raise self._failure
            self._backlog.append((step, size, time.monotonic()))
            self._backlog_bytes += size
            if self._is_due():
                self._changed.notify_all()

    def close(self) -> RunError | None:
        """Write the rest and the index. Returns what went wrong, now or earlier."""
        with self._changed:
            self._closing = True
            self._changed.notify_all()
        self._thread.join()
        return self._failure

    def _has_room(self) -> bool:
        if self._failure or not self._backlog:
            return True
        age_s = time.monotonic() - self._backlog[0][2]
        return self._backlog_bytes < BACKLOG_BYTES and age_s < BACKLOG_S

    def _is_due(self) -> bool:
        full = self._backlog_bytes >= SEGMENT_BYTES or len(self._backlog) >= MOST_STEPS
        return full or self._closing

    def _work(self) -> None:
        for job in (self._write_until_closed, self._writer.finish):
            try:
                job()
            except Exception as error:
                with self._changed:
                    self._failure = self._failure or write_failure(self._name, error)
                    self._changed.notify_all()

    def _write_until_closed(self) -> None:
        sync_at_s, unsynced = time.monotonic() + SYNC_PERIOD_S, False
        while not self._closing or self._backlog:  # in this order, or a last step could be missed
            with self._changed:
                self._changed.wait_for(self._is_due, sync_at_s - time.monotonic())
                steps, size = self._segment()
            if steps:
                self._writer.add(steps)
                unsynced = True
                with self._changed:
                    for _ in steps:
                        self._backlog.popleft()
                    self._backlog_bytes -= size
                    self._changed.notify_all()
            if (now_s := time.monotonic()) >= sync_at_s:
                if unsynced:
                    self._writer.sync()
                # A slow disk must have time to write between two syncs.
                sync_at_s = max(now_s + SYNC_PERIOD_S, time.monotonic() + SYNC_PERIOD_S / 2)
                unsynced = False

    def _segment(self) -> tuple[list[Step], int]:
        steps: list[Step] = []
        total = 0
        for step, size, _ in self._backlog:
            if total >= SEGMENT_BYTES or len(steps) == MOST_STEPS:
                break
            if steps and step.drop != steps[0].drop:
                break
            steps.append(step)
            total += size
        return steps, total


def write_failure(name: str, error: Exception) -> RunError:
    cause = getattr(error, "strerror", None) or str(error) or type(error).__name__
    return RunError(f"{name}: cannot write the log: {cause}; what it holds can be read and resumed")
