"""Measurement reports as schemes see them."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ifco.agents.wire.readings import paths_of
from ifco.agents.wire.rows import Rows

NOT_ASKED = np.zeros(0, np.float32)
"""Stands in for the usage under a scheme that does not read it."""


@dataclass(frozen=True)
class Reports:
    """What n terminals measured of the m sectors each one reports, in ascending terminal order."""

    frame: int
    """When they measured."""
    terminal: NDArray[np.int32]
    """(n,) terminal numbers."""
    serving: NDArray[np.int32]
    """(n,) the sector that serves each."""
    sector: NDArray[np.int32]
    """(n, m) the sectors heard, ascending, padded at the end with -1."""
    snr: NDArray[np.float32]
    """(n, m) linear power over noise at full power, without the array's gain; 0 where padded."""
    sine: NDArray[np.float32]
    """(n, m) sine of the angle between the sector's boresight and the terminal."""
    far_snr: NDArray[np.float32]
    """(n,) summed `snr` of all other sectors."""
    queued_bytes: NDArray[np.float32] = field(default_factory=lambda: NOT_ASKED)
    """(n,) what waits to be sent to each; vast under greedy traffic. Needs `Scheme.reads_usage`."""
    received_bps: NDArray[np.float32] = field(default_factory=lambda: NOT_ASKED)
    """(n,) what each acknowledged in about the last `link.fairness_window_s`, in its present
    sector. Needs `Scheme.reads_usage`."""

    def __len__(self) -> int:
        return len(self.terminal)

    def __getitem__(self, rows: NDArray[Any]) -> "Reports":
        """The reports of some terminals, chosen by ascending `rows` or by a mask."""
        arrays = (item for item in vars(self).items() if item[0] != "frame" and len(item[1]))
        return replace(self, **{name: values[rows] for name, values in arrays})

    @property
    def serving_snr(self) -> NDArray[np.float32]:
        """(n,) `snr` of the serving sector."""
        own: NDArray[np.float32] = (self.snr * (self.sector == self.serving[:, None])).sum(axis=1)
        return own

    @property
    def serving_sine(self) -> NDArray[np.float32]:
        """(n,) `sine` of the serving sector."""
        return np.asarray((self.sine * (self.sector == self.serving[:, None])).sum(axis=1))

    @property
    def geometry_db(self) -> NDArray[np.float64]:
        """(n,) SINR without beams when every sector sends at full power."""
        others = (self.snr * (self.sector != self.serving[:, None])).sum(axis=1, dtype=np.float64)
        sinr = np.maximum(self.serving_snr / (1 + others + self.far_snr), 1e-30)
        return np.asarray(10 * np.log10(sinr), np.float64)


def to_reports(rows: Rows, frame: int, usage: Rows | None = None) -> Reports:
    """`usage` has a row for each of `rows`."""
    terminal, serving, far_snr = (rows[name].copy() for name in ("terminal", "serving", "far_snr"))
    used = NOT_ASKED, NOT_ASKED
    if usage is not None:
        used = usage["queued_bytes"].copy(), usage["received_bps"].copy()
    return Reports(frame, terminal, serving, *paths_of(rows), far_snr, *used)
