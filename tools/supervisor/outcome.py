"""What a run gives back, and what it tells its caller on the way."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Protocol

from ifco.bus.agent import Interest, System
from ifco.bus.errors import RunError

if TYPE_CHECKING:
    from ifco.agents.recorder.measurements import Measurements

Progress = Callable[[int], object]
"""Gets the number of frames newly done."""


class Tap(Protocol):
    """Gets every message of a run. Any method may block, or raise `RunError`.

    One with the attribute `interest` is spared other messages, unless they come at no cost.
    In a run of one process it gets them unencoded, by `hear(start, messages)` in place of `write`.
    """

    def begin_drop(self, drop: int, system: System) -> None: ...

    def write(self, kind_name: str, start: int, payload: bytes) -> None:
        """Take all of some families that one host's agents of a kind published in a step."""

    def step_done(self, stop: int) -> None:
        """All payloads of the steps before `stop` have been written."""

    def end_drop(self) -> None: ...


def interest_of(tap: Tap | None) -> Interest | None:
    return getattr(tap, "interest", None)


class Listener(Tap, Protocol):
    """A tap for someone who follows the run as it goes."""

    def end_run(self, error: BaseException | None) -> None:
        """Called once, however the run ended, and before its results are saved."""


class Taps:
    """Several as one, served in order."""

    def __init__(self, taps: Sequence[Tap]) -> None:
        self._taps = taps
        self.interest = interest_of(taps[0]) if len(taps) == 1 else None
        self.hear = getattr(taps[0], "hear", None) if self.interest else None

    def begin_drop(self, drop: int, system: System) -> None:
        for tap in self._taps:
            tap.begin_drop(drop, system)

    def write(self, kind_name: str, start: int, payload: bytes) -> None:
        for tap in self._taps:
            tap.write(kind_name, start, payload)

    def step_done(self, stop: int) -> None:
        for tap in self._taps:
            tap.step_done(stop)

    def end_drop(self) -> None:
        for tap in self._taps:
            tap.end_drop()


@dataclass
class Outcome:
    measurements: list["Measurements"] = field(default_factory=list)
    """The finished drops, and then what there is of an unfinished one."""
    error: RunError | KeyboardInterrupt | None = None
    link_bytes: dict[tuple[int, int], int] = field(default_factory=dict)
    """What a finished run sent from one process to another, by host number; 0 is the supervisor.

    What the supervisor passed on counts on both of its links. Encryption is not counted.
    """
