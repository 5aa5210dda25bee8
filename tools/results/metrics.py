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

Parts = Callable[[Measurements], tuple[float, float]]

EDGE_PROBABILITY = 0.05
FRACTIONS = {"resource_utilization", "harq_error_rate", "unproven_fraction"}
QUANTILES = {
    "quantile_5_bps",
    "quantile_5_efficiency_bps_per_hz",
    "packet_delay_95_s",
    "file_throughput_5_bps",
}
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


def _resources(drop: Measurements) -> tuple[float, float]:
    """Those used, and all: resource blocks under LTE and NR, and otherwise partitions."""
    used = drop.used_blocks if drop.resource_blocks else drop.profile_bursts.sum()
    frames = drop.measured_frames * counted_sectors(drop)
    return used, frames * (drop.resource_blocks or drop.partitions)


# A drop's numerator and denominator; the metric is the ratio of their sums over drops.
_THROUGHPUTS: dict[str, Parts] = {
    "aggregate_throughput_bps": lambda d: (_bits(d), measured_s(d)),
    "sector_throughput_bps": lambda d: (_bits(d), measured_s(d) * counted_sectors(d)),
}
_OPERATION: dict[str, Parts] = {
    "resource_utilization": _resources,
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
    throughputs = ratios(_THROUGHPUTS)
    return {
        **throughputs,
        "quantile_5_bps": edge,
        "sector_efficiency_bps_per_hz": _per_hz(throughputs["sector_throughput_bps"], drops),
        "quantile_5_efficiency_bps_per_hz": _per_hz(edge, drops),
        **ratios(_OPERATION),
        "packet_delay_mean_s": ratio([t.delay_sum_s for t in times], [c.sum() for c in delays]),
        "file_throughput_mean_bps": ratio(
            [t.file_rate_sum_bps for t in times], [c.sum() for c in rates]
        ),
        **ratios({"unfinished_files_per_drop": lambda d: (d.unfinished_files, _has_files(d))}),
        "packet_delay_95_s": binned(delays, DELAY_EDGES_S, 0.95),
        "file_throughput_5_bps": binned(rates, FILE_RATE_EDGES_BPS, EDGE_PROBABILITY),
    }


def _per_hz(throughput: Estimate, drops: Sequence[Measurements]) -> Estimate:
    """None under 802.16e, whose frame is not tied to a bandwidth."""
    if throughput.value is None or not (hz := drops[0].downlink_hz):
        return Estimate(None)
    resampled = None if throughput.resampled is None else throughput.resampled / hz
    return Estimate(throughput.value / hz, resampled, throughput.blocks)


def interval_basis(drops: Sequence[Measurements]) -> Literal["drops"] | None:
    """What is resampled. The windows of one drop are not: they all share one placement."""
    return "drops" if sum(bool(drop.measured_frames) for drop in drops) > 1 else None


def _present(rates: Floats) -> Floats:
    return rates[~np.isnan(rates)]
