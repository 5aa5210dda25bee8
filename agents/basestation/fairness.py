"""Proportional-fair utilities: what a burst would yield, over what a terminal has been getting."""

import math

import numpy as np
from numpy.typing import NDArray

from ifco.agents.coordination.scheme import Site
from ifco.agents.wire.rows import QUEUE

PROBING_WEIGHT = 0.01
"""What a terminal that decodes nothing keeps of its utility, so that it can recover."""


class ProportionalFair:
    def __init__(self, window_frames: float, floor_bytes: float) -> None:
        """A burst is charged at least `floor_bytes`, so that failures do not raise a utility."""
        self._window_frames = window_frames
        self._floor_bytes = floor_bytes
        self._burst_bytes: dict[int, float] = {}
        self._charged: dict[int, tuple[int, float]] = {}

    def take_queues(self, payload: bytes) -> None:
        for terminal, _, burst_bytes in np.frombuffer(payload, QUEUE).tolist():
            self._burst_bytes[terminal] = burst_bytes

    def set_utilities(self, site: Site, frame: int) -> None:
        floor = self._floor_bytes
        site.utility[:] = [
            max(self._yield_bytes(terminal), PROBING_WEIGHT * floor)
            / (self._recent_bytes(terminal, frame) + floor)
            for terminal in site.reports.terminal.tolist()
        ]
        site.utility[:] /= site.utility.max()

    def charge(self, site: Site, granted_rows: NDArray[np.int32], frame: int) -> None:
        grants = np.bincount(granted_rows[granted_rows >= 0], minlength=len(site.reports))
        for terminal, count in zip(site.reports.terminal.tolist(), grants.tolist(), strict=True):
            if count:
                cost = count * max(self._yield_bytes(terminal), self._floor_bytes)
                self._charged[terminal] = frame, self._recent_bytes(terminal, frame) + cost

    def _yield_bytes(self, terminal: int) -> float:
        return self._burst_bytes.get(terminal, 0.0)

    def _recent_bytes(self, terminal: int, frame: int) -> float:
        then, charged = self._charged.get(terminal, (frame, 0.0))
        return charged * math.exp((then - frame) / self._window_frames)
