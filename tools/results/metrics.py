"""Every metric of a summary, estimated from the measurements of one or more drops."""

from collections.abc import Callable, Sequence
from typing import Literal

import numpy as np

from ifco.agents.recorder.measurements import (
    DELAY_EDGES_S,
    FILE_RATE_EDGES_BPS,
    Measurements,
    times_of,
)
from ifco.tools.results.intervals import (
    Estimate,
    Floats,
    histogram_quantile,
    pooled_quantile,
    ratio,
)

Basis = Literal["drops", "windows"]
Parts = Callable[[Measurements], tuple[float, float]]

EDGE_PROBABILITY = 0.05
WINDOW_BLOCK_S = 20.0
"""Windows are resampled in runs this long, or in a short drop in two halves. At 30 km/h the
throughputs of neighbours correlate by 0.7, and single windows give far too narrow intervals."""
MAX_WINDOW_BLOCKS = 10
FRACTIONS = {"resource_utilization", "harq_error_rate", "unproven_fraction"}
TIMES = (
    "packet_delay_mean_s",
    "packet_delay_95_s",
    "file_throughput_mean_bps",
    "file_throughput_5_bps",
)


def counted_sectors(drop: Measurements) -> int:
    return int(drop.site_counted[drop.sector_site].sum())


def measured_s(drop: Measurements) -> float:
    return drop.measured_frames * drop.frame_s


def _bits(drop: Measurements) -> int:
    return 8 * int(drop.terminal_bytes.sum())


def _partitions(drop: Measurements) -> int:
    return drop.measured_frames * drop.partitions * counted_sectors(drop)


# A drop's numerator and denominator; the metric is the ratio of their sums over drops.
_THROUGHPUTS: dict[str, Parts] = {
    "aggregate_throughput_bps": lambda d: (_bits(d), measured_s(d)),
    "sector_throughput_bps": lambda d: (_bits(d), measured_s(d) * counted_sectors(d)),
}
_OPERATION: dict[str, Parts] = {
    "resource_utilization": lambda d: (d.profile_bursts.sum(), _partitions(d)),
    "unserved_per_site": lambda d: (d.unserved, d.virtual_frames),
    "colours": lambda d: (d.colours, d.virtual_frames),
    "unproven_fraction": lambda d: (d.unproven, d.virtual_frames),
    "harq_error_rate": lambda d: (d.attempt_failures[0], d.attempt_bursts[0]),
    "handovers_per_s": lambda d: (d.handovers, measured_s(d)),
    "uplink_signalling_bytes_per_s": lambda d: (d.uplink_signalling_bytes, measured_s(d)),
    "downlink_signalling_bytes_per_s": lambda d: (d.downlink_signalling_bytes, measured_s(d)),
    "offered_throughput_bps": lambda d: (
        8 * d.offered_bytes,
        measured_s(d) * bool(d.offered_bytes),
    ),
}


def _has_files(drop: Measurements) -> bool:
    return bool(drop.unfinished_files or drop.file_rate_counts.any())


def estimate_metrics(drops: Sequence[Measurements]) -> dict[str, Estimate]:
    """All metrics, always the same keys. One that does not apply has the value None."""
    drops = [drop for drop in drops if drop.measured_frames]

    def ratios(metrics: dict[str, Parts]) -> dict[str, Estimate]:
        return {
            name: ratio(*np.reshape([parts(drop) for drop in drops], (-1, 2)).T)
            for name, parts in metrics.items()
        }

    def binned(counts: list[np.ndarray], edges: Floats, probability: float) -> Estimate:
        return histogram_quantile(counts, edges, probability) if drops else Estimate(None)

    edge = pooled_quantile([_present(d.window_throughputs_bps()) for d in drops], EDGE_PROBABILITY)
    times = times_of(drops)
    delays, rates = [t.delay_counts for t in times], [t.file_rate_counts for t in times]
    estimates = {
        **ratios(_THROUGHPUTS),
        "quantile_5_bps": edge,
        **ratios(_OPERATION),
        "packet_delay_mean_s": ratio([t.delay_sum_s for t in times], [c.sum() for c in delays]),
        "file_throughput_mean_bps": ratio(
            [t.file_rate_sum_bps for t in times], [c.sum() for c in rates]
        ),
        **ratios({"unfinished_files_per_drop": lambda d: (d.unfinished_files, _has_files(d))}),
        "packet_delay_95_s": binned(delays, DELAY_EDGES_S, 0.95),
        "file_throughput_5_bps": binned(rates, FILE_RATE_EDGES_BPS, EDGE_PROBABILITY),
    }
    if interval_basis(drops) == "windows":
        for name, estimate in _from_windows(drops[0]).items():
            estimates[name] = estimate._replace(value=estimates[name].value)
    return estimates


def interval_basis(drops: Sequence[Measurements]) -> Basis | None:
    """What is resampled for the intervals."""
    measured = [drop for drop in drops if drop.measured_frames]
    if len(measured) > 1:
        return "drops"
    return "windows" if measured and len(measured[0].window_bytes) > 1 else None


def _from_windows(drop: Measurements) -> dict[str, Estimate]:
    windows = len(drop.window_bytes)
    window_s = drop.window_frames * drop.frame_s
    count = min(max(int(windows * window_s // WINDOW_BLOCK_S), 2), windows, MAX_WINDOW_BLOCKS)
    blocks = np.array_split(np.arange(windows), count)
    bits = [8 * drop.window_bytes[block].sum() for block in blocks]
    seconds = np.array([len(block) * window_s for block in blocks])
    rates = drop.window_throughputs_bps()
    return {
        "aggregate_throughput_bps": ratio(bits, seconds),
        "sector_throughput_bps": ratio(bits, seconds * counted_sectors(drop)),
        "quantile_5_bps": pooled_quantile([_present(rates[b]) for b in blocks], EDGE_PROBABILITY),
    }


def _present(rates: Floats) -> Floats:
    return rates[~np.isnan(rates)]
