"""One drop as a job, and what a pool of workers must offer."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple, Protocol

import msgpack

from ifco.bus.errors import RunError
from ifco.scenarios.errors import InputError
from ifco.tools.supervisor.identity import identity, other_code

Reply = dict[str, Any]
"""`measurements`, `wall_s` and the worker's `code`, or `error`, as plain values."""

ALIVE, BEAT_S = "alive", 1.0
"""What a worker on this machine says, and how often."""


class Job(NamedTuple):
    key: str
    """Equal for equal scenarios."""
    scenario: bytes
    drop: int
    code: dict[str, str]
    """The identity of the process that asks. A worker with other source computes nothing."""


class Pool(Protocol):
    def compute(
        self, jobs: Iterator[Job], progress: Callable[[Job, int], None]
    ) -> Iterator[tuple[Job, Reply]]:
        """Answer every job once, in any order, taking each only when there is room for it.

        `progress` gets the frames a job has done so far, where the pool can tell.
        """

    def abandon(self) -> None:
        """Give up whatever still runs."""

    def close(self) -> None: ...


class Runner:
    """Computes drops, and keeps the last scenario so that its files are parsed once."""

    def __init__(self) -> None:
        self._last: tuple[bytes, Any] = b"", None

    def run(
        self,
        packed: bytes,
        drop: int,
        code: dict[str, str],
        progress: Callable[[int], None] | None = None,
    ) -> Reply:
        try:
            from ifco.scenarios.scenario import Scenario
            from ifco.tools.supervisor.drop import simulate_drop

            if difference := other_code(own := identity(), code):
                return {"error": f"a worker has other code: {difference}"}
            if packed != self._last[0]:
                self._last = packed, Scenario.from_wire(msgpack.unpackb(packed))
            start_s = time.perf_counter()
            measurements = simulate_drop(self._last[1], drop, progress)
        except (RunError, InputError) as error:
            return {"error": str(error)}
        except (Exception, SystemExit) as error:
            return {"error": f"{type(error).__name__}: {error}"}
        wall_s = time.perf_counter() - start_s
        return {"measurements": measurements.to_wire(), "wall_s": wall_s, "code": own}


class HerePool:
    """One drop after another in this process."""

    def compute(
        self, jobs: Iterator[Job], progress: Callable[[Job, int], None]
    ) -> Iterator[tuple[Job, Reply]]:
        runner = Runner()
        for job in jobs:
            yield job, runner.run(*job[1:], _summing(partial(progress, job)))

    def abandon(self) -> None:
        """Nothing runs on between two jobs."""

    close = abandon


def _summing(show: Callable[[int], None]) -> Callable[[int], None]:
    total = 0

    def advance(frames: int) -> None:
        nonlocal total
        total += frames
        show(total)

    return advance
