"""Cuts a drop into bins of time, and counts what each terminal received in each."""

import itertools
from collections import deque
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ifco.agents.wire.rows import Rows
from ifco.scenarios.schema import Settings

Counts = NDArray[np.int64]
"""(4, terminals), in the rows named below. Counts of neighbouring bins add up."""
BYTES, FRAMES, COUNTED_BYTES, COUNTED_FRAMES = range(4)
"""IP bytes delivered and frames present: in all, and while outside the border."""
SHORTEST_BIN_S = 0.1


def bin_frames(settings: Settings, most_bins: int) -> int:
    """The shortest of 0.1, 0.2, 0.5, 1, 2, 5 s and so on, of which so many cover a drop."""
    lengths_s = (SHORTEST_BIN_S * m * 10**power for power in itertools.count() for m in (1, 2, 5))
    return next(n for n in map(settings.frames, lengths_s) if n * most_bins >= settings.drop_frames)


def edge_bps(counts: NDArray[Any], frames: int, frame_s: float) -> float:
    """The 5% quantile of the counted terminals' throughputs over so many frames, or NaN."""
    rates = rates_bps(counts[COUNTED_BYTES], counts[COUNTED_FRAMES], frames, frame_s)
    rates = rates[~np.isnan(rates)]
    return float(np.quantile(rates, 0.05)) if len(rates) else np.nan


def rates_bps(
    size_bytes: NDArray[Any], present_frames: NDArray[Any], frames: Any, frame_s: float
) -> NDArray[np.float64]:
    """NaN for a terminal that was there for under half of the `frames`."""
    rates = 8 * size_bytes / (np.maximum(present_frames, 1) * frame_s)
    return np.where(2 * present_frames >= frames, rates, np.nan)


class Binner:
    """Holds the open bin alone. It adds whole numbers, so the size of a batch changes nothing."""

    def __init__(self, edges: list[int], sector_counted: NDArray[np.bool_], terminals: int) -> None:
        self.sector = np.full(terminals, -1, np.int16)
        """Who served each terminal at the end of the latest bin, or -1."""
        self._edges, self._open = edges, 0
        # Indexed by sector, of which -1 is none.
        self._attendance = np.zeros((2, len(sector_counted) + 1), np.int64)
        self._attendance[0, :-1], self._attendance[1, :-1] = 1, sector_counted
        self._counts = np.zeros((4, terminals), np.int64)
        self._attachments: deque[tuple[int, Rows]] = deque()

    def attach(self, frame: int, rows: Rows) -> None:
        """Take attachments in order of time."""
        self._attachments.append((frame, rows))

    def deliver(
        self,
        frame: NDArray[Any],
        terminal: NDArray[Any],
        size_bytes: NDArray[np.int64],
        counted: NDArray[np.bool_],
        stop: int,
    ) -> Iterator[tuple[int, Counts]]:
        """Take all further deliveries before frame `stop`, in the order of their bins.

        Yields the number and the counts of each bin that this completes.
        """
        done = 0
        while self._open + 1 < len(self._edges):
            first, end = self._edges[self._open : self._open + 2]
            part = slice(done, done := int(np.searchsorted(frame, end)))
            np.add.at(self._counts[BYTES], terminal[part], size_bytes[part])
            np.add.at(self._counts[COUNTED_BYTES], terminal[part], size_bytes[part] * counted[part])
            if end > stop:
                return
            counts, self._counts = self._counts, np.zeros_like(self._counts)
            counts[[FRAMES, COUNTED_FRAMES]] = self._frames_present(first, end)
            self._open += 1
            yield self._open - 1, counts

    def _frames_present(self, first: int, end: int) -> Counts:
        frames = self._attendance[:, self.sector] * (end - first)
        while self._attachments and self._attachments[0][0] < end:
            frame, rows = self._attachments.popleft()
            terminal, sector = rows["terminal"], rows["sector"]
            change = self._attendance[:, sector] - self._attendance[:, self.sector[terminal]]
            frames[:, terminal] += change * (end - max(frame, first))
            self.sector[terminal] = sector
        return frames
