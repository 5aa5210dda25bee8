"""Each terminal's bytes and time present, window by window."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ifco.scenarios.schema import Settings


class Windows:
    def __init__(self, settings: Settings, terminals: int) -> None:
        self._start, self._stop = settings.warmup_frames, settings.drop_frames
        self._length = min(max(settings.frames(settings.window_s), 1), self._stop - self._start)
        # The last row takes the frames after the last whole window.
        shape = ((self._stop - self._start) // self._length + 1, terminals)
        self._bytes = np.zeros(shape, np.int64)
        self._comings: list[tuple[int, NDArray[np.int32], NDArray[np.int8]]] = []
        self._present = np.zeros(terminals, np.int8)

    def attend(self, frame: int, terminal: NDArray[np.int32], counted: NDArray[np.bool_]) -> None:
        """From `frame` on, these terminals count or do not."""
        change = counted.astype(np.int8) - self._present[terminal]
        if change.any():
            self._present[terminal] = counted
            self._comings.append((frame, terminal[change != 0], change[change != 0]))

    def deliver(
        self, frame: NDArray[np.int64], terminal: NDArray[np.int64], size_bytes: NDArray[np.int64]
    ) -> None:
        cell = (frame - self._start) // self._length * self._bytes.shape[1] + terminal
        np.add.at(self._bytes.reshape(-1), cell, size_bytes)

    def close(self, frames: int) -> dict[str, Any]:
        """The fields of `Measurements`, after so many frames of the drop."""
        measured = max(frames - self._start, 0)
        firsts = self._start + self._length * np.arange(len(self._bytes))
        stops = np.minimum(firsts + self._length, frames)
        present = np.zeros_like(self._bytes)
        for frame, terminal, change in self._comings:
            remaining = np.maximum(stops - np.maximum(firsts, frame), 0)
            present[:, terminal] += remaining[:, None] * change
        whole = max(measured // self._length, 1) if measured else 0
        return {
            "terminal_bytes": self._bytes.sum(axis=0),
            "terminal_frames": present.sum(axis=0),
            "window_bytes": self._bytes[:whole].copy(),
            "window_terminal_frames": present[:whole],
            "window_frames": min(self._length, measured),
        }
