"""Progress, with the time left, on standard error."""

import contextlib
import time
from collections.abc import Callable, Iterator

from ifco.channel import compiling
from ifco.tools.console.streams import stderr
from ifco.tools.console.text import printable

Advance = Callable[[int], None]

COMPILING_NOTE = "compiling: up to a minute, and only on first use after an install or upgrade"
FIRST_LINE_S = 2.0
LONGEST_SILENCE_S = 60.0


@contextlib.contextmanager
def progress_bar(total_frames: int, label: str, shown: bool = True) -> Iterator[Advance]:
    """Gives a function to call with the number of frames newly done."""
    if not shown or not total_frames:
        yield lambda frames: None
    elif stderr().isatty():
        with _live_bar(total_frames, printable(label)) as advance:
            yield advance
    else:
        yield ProgressLines(total_frames, printable(label)).advance


@contextlib.contextmanager
def saying_compiling(shown: bool = True) -> Iterator[None]:
    """Say so, once, if this process or one that it starts has to compile."""
    said = False

    def say() -> None:
        nonlocal said
        if not said:
            said = True
            print(COMPILING_NOTE, file=stderr(), flush=True)

    with contextlib.ExitStack() as stack:
        if shown and not compiling.listeners:
            compiling.listeners.append(say)
            stack.callback(compiling.listeners.clear)
        yield


class ProgressLines:
    """For logs and notebooks: plain lines, ever further apart."""

    def __init__(self, total: int, label: str, clock: Callable[[], float] = time.monotonic) -> None:
        self._total, self._label, self._clock = total, label, clock
        self._done = 0
        self._start: tuple[float, int] | None = None
        self._next_line_s = FIRST_LINE_S

    def advance(self, frames: int) -> None:
        self._done += frames
        # Timed from the first frames, since starting and compiling say nothing about the pace.
        self._start = self._start or (self._clock(), self._done)
        elapsed_s, timed = self._clock() - self._start[0], self._done - self._start[1]
        if elapsed_s >= self._next_line_s and timed > 0:
            self._next_line_s = elapsed_s + min(elapsed_s, LONGEST_SILENCE_S)
            left_s = round(max(self._total - self._done, 0) * elapsed_s / timed)
            left = f"{left_s // 3600}:{left_s // 60 % 60:02}:{left_s % 60:02}"
            share = min(self._done / self._total, 1)
            print(f"{self._label}: {share:.0%}, {left} left", file=stderr(), flush=True)


@contextlib.contextmanager
def _live_bar(total: int, label: str) -> Iterator[Advance]:
    from rich import progress
    from rich.console import Console

    with progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
        progress.TextColumn("left"),
        console=Console(file=stderr()),
        refresh_per_second=4,
        transient=True,
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task(label, total=total)
        yield lambda frames: bar.advance(task, frames)
