"""Throughput over time, of the network and of each terminal, in a bounded number of bins."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ifco.agents.recorder import bins
from ifco.scenarios.schema import Settings

MOST_BINS = 100
MOST_TRACK_CELLS = 2**17
"""Bins times terminals. Beyond it, the terminals' own series join neighbouring bins."""


def time_edges(settings: Settings) -> list[int]:
    """One is the end of the warm-up. A rest of under half a bin goes to its neighbour."""
    length, warmup = bins.bin_frames(settings, MOST_BINS - 1), settings.warmup_frames
    before = range(warmup, length // 2, -length)
    after = range(warmup, settings.drop_frames - length // 2, length)
    return sorted({0, *before, warmup, *after, settings.drop_frames})


class Timeline:
    def __init__(
        self, settings: Settings, sector_counted: NDArray[np.bool_], terminals: int, tracked: bool
    ) -> None:
        """`tracked` keeps each terminal's own series as well."""
        self._frame_s = settings.link.frame_s
        self._edges = edges = time_edges(settings)
        self._binner = bins.Binner(edges, sector_counted, terminals)
        self.attach = self._binner.attach
        self._bytes: list[int] = []
        self._edge_bps: list[float] = []
        joined = -(-(len(edges) - 1) // max(MOST_TRACK_CELLS // terminals, 1))
        self._track_edges = [*edges[:-1:joined], edges[-1]] if tracked else []
        self._track_counts = np.zeros((4, terminals), np.int64)
        self._track_bps: list[NDArray[np.float32]] = []
        self._track_sector: list[NDArray[np.int16]] = []

    def deliver(self, *deliveries: Any) -> None:
        """The arguments are those of `Binner.deliver`."""
        for number, counts in self._binner.deliver(*deliveries):
            first, end = self._edges[number : number + 2]
            self._bytes.append(int(counts[bins.COUNTED_BYTES].sum()))
            self._edge_bps.append(bins.edge_bps(counts, end - first, self._frame_s))
            if self._track_edges:
                self._track(counts, end)

    def _track(self, counts: bins.Counts, reached: int) -> None:
        total = self._track_counts
        total += counts
        first, end = self._track_edges[len(self._track_bps) :][:2]
        if reached == end:
            rates = bins.rates_bps(
                total[bins.BYTES], total[bins.FRAMES], end - first, self._frame_s
            )
            self._track_bps.append(rates.astype(np.float32))
            self._track_sector.append(self._binner.sector.copy())
            total[:] = 0

    def close(self) -> dict[str, Any]:
        """The fields of `Measurements`, for the bins that are whole."""
        fields = {
            "time_edges": np.array(self._edges[: len(self._bytes) + 1], np.int64),
            "time_bytes": np.array(self._bytes, np.int64),
            "time_quantile_5_bps": np.array(self._edge_bps, np.float64),
        }
        if self._track_bps:
            fields["track_edges"] = np.array(
                self._track_edges[: len(self._track_bps) + 1], np.int64
            )
            fields["track_bps"] = np.array(self._track_bps)
            fields["track_sector"] = np.array(self._track_sector)
        return fields
