"""Ctrl-C and other requests to stop, taken between two steps where possible."""

import signal
import threading
import traceback
from types import FrameType
from typing import Any, Self

GRACE_S = 0.5
_NAMES = ("SIGTERM", "SIGHUP", "SIGUSR1", "SIGUSR2", "SIGXCPU")
REQUESTS = [getattr(signal, name) for name in _NAMES if hasattr(signal, name)]
"""From batch systems, limits and closed terminals. One ignored, as under nohup, stays so."""


def stop_on_signals() -> None:
    """Make each request save what was measured, as Ctrl-C does."""
    for number in REQUESTS:
        if signal.getsignal(number) == signal.SIG_DFL:
            signal.signal(number, _stop)


def _stop(number: int, frame: FrameType | None) -> None:
    signal.signal(number, _while_saving(number))
    raise KeyboardInterrupt


def _while_saving(number: int) -> Any:
    """SIGXCPU comes again every second and SIGHUP twice, and only SIGTERM is meant to insist."""
    return _stop if number == signal.SIGTERM else signal.SIG_IGN


class Interrupts:
    """Makes a signal raise `KeyboardInterrupt` at the next `check`, so that state stays whole.

    If no check comes, as during a compilation, it is raised wherever the thread is, and again
    until it gets through: the compiler's callbacks swallow exceptions. A second signal does not
    hasten that, since wrappers such as `timeout` send two at once.
    """

    def __init__(self) -> None:
        self.pending = False
        self.unbreakable: object = self
        """An object in whose methods it is never raised."""
        self._overdue = False
        self._previous: dict[int, Any] = {}
        self._taken = threading.Event()
        self._reminder: threading.Thread | None = None

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            if callable(signal.getsignal(signal.SIGINT)):
                self._previous[signal.SIGINT] = signal.signal(signal.SIGINT, self._on_signal)
            for number in REQUESTS:
                if signal.getsignal(number) in (signal.SIG_DFL, signal.default_int_handler, _stop):
                    self._previous[number] = signal.signal(number, self._on_signal)
        return self

    def check(self) -> None:
        if self.pending:
            self.hold()
            raise KeyboardInterrupt

    def hold(self) -> None:
        """Raise nothing from now on, so that clearing up can finish."""
        self._taken.set()

    def _on_signal(self, number: int, frame: FrameType | None) -> None:
        if self._previous.get(number) is _stop:
            self._previous[number] = _while_saving(number)
        again, self.pending = self.pending, True
        if self._taken.is_set():
            return
        if not again:
            self._reminder = threading.Thread(target=self._remind, args=(number,), daemon=True)
            self._reminder.start()
        elif self._overdue:
            callers = (caller.f_locals.get("self") for caller, _ in traceback.walk_stack(frame))
            if not any(caller is self.unbreakable for caller in callers):
                raise KeyboardInterrupt

    def _remind(self, number: int) -> None:
        main = threading.main_thread().ident
        while not self._taken.wait(GRACE_S):
            self._overdue = True
            if main and hasattr(signal, "pthread_kill"):
                signal.pthread_kill(main, number)  # also ends a blocked system call
            else:
                signal.raise_signal(number)

    def __exit__(self, *_: object) -> None:
        self.hold()
        if self._reminder:
            self._reminder.join()
        for number, handler in self._previous.items():
            signal.signal(number, handler)
