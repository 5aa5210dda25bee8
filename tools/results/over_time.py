"""A run over time: the throughput of the network, and each terminal's way and throughput."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ifco.agents.recorder.measurements import Measurements
from ifco.scenarios.errors import InputError
from ifco.scenarios.readers.projection import Plane
from ifco.scenarios.scenario import Scenario
from ifco.tools.console.caution import warn
from ifco.tools.results.display import Run

Row = dict[str, Any]

TIME_COLUMNS = ["drop", "start_s", "stop_s", "warmup", "aggregate_throughput_bps", "quantile_5_bps"]
TRACK_COLUMNS = ["drop", "terminal", "name", "start_s", "stop_s", "site", "sector", "x_m", "y_m"]
TRACK_COLUMNS += ["throughput_bps"]
LACKING = (
    "The ifco that stored some or all of these drops kept no time series. "
    "Run its folder again to get them, or replay its log if it has one."
)


class Course(NamedTuple):
    """The network in one drop."""

    edges_s: NDArray[np.float64]
    """(bins + 1,) since the drop began."""
    aggregate_bps: NDArray[np.float64]
    edge_bps: NDArray[np.float64]
    """The 5% quantile; NaN where no terminal counted."""


class Tracks(NamedTuple):
    """The terminals in one drop."""

    edges_s: NDArray[np.float64]
    throughput_bps: NDArray[np.float32]
    """(bins, terminals), NaN where one was there for under half the bin."""
    sector: NDArray[np.int16]
    """(bins, terminals) at the end of each bin, or -1."""
    xy_m: NDArray[np.float64]
    """(bins, terminals, 2) likewise, or NaN."""


def lacks_series(drops: Sequence[Measurements]) -> bool:
    return any(drop.time_edges is None for drop in drops)


def course_of(drop: Measurements) -> Course | None:
    if drop.time_edges is None or drop.time_bytes is None or drop.time_quantile_5_bps is None:
        return None
    edges_s = _seconds(drop.time_edges, drop)
    return Course(edges_s, 8 * drop.time_bytes / np.diff(edges_s), drop.time_quantile_5_bps)


def tracks_of(scenario: Scenario, drop: Measurements) -> Tracks | None:
    """Places are not stored, because they follow from the scenario, without any of its code."""
    from ifco.channel.network import build_network
    from ifco.channel.population import populate

    if drop.track_edges is None or drop.track_bps is None or drop.track_sector is None:
        return None
    edges_s = _seconds(drop.track_edges, drop)
    network = build_network(scenario)
    is_same = np.array_equal(network.sector_site, drop.sector_site)
    if not (is_same and np.allclose(network.site_xy_m, drop.site_xy_m, atol=1)):
        raise InputError(f"{scenario.name}: its sites were read otherwise when it was run")
    motion = populate(scenario, network, drop.drop).motion
    xy_m = np.array([motion.at(time_s)[0] for time_s in edges_s[1:]])
    xy_m[drop.track_sector < 0] = np.nan
    return Tracks(edges_s, drop.track_bps, drop.track_sector, xy_m)


def time_rows(run: Run) -> Iterator[Row]:
    _warn_if_lacking(run)
    settings = run.scenario.settings
    warmup_s = round(settings.warmup_frames * settings.link.frame_s, 9)
    for drop in run.measurements:
        if course := course_of(drop):
            edges_s, *rates = (column.tolist() for column in course)
            for start_s, stop_s, *bps in zip(edges_s, edges_s[1:], *rates, strict=False):
                values = [drop.drop, start_s, stop_s, start_s < warmup_s, *bps]
                yield dict(zip(TIME_COLUMNS, values, strict=True))


def track_rows(run: Run, plane: Plane | None) -> Iterator[Row]:
    _warn_if_lacking(run)
    for drop in run.measurements:
        if not (tracks := tracks_of(run.scenario, drop)):
            continue
        for terminal, name in enumerate(drop.terminal_names):
            sectors, xy_m = tracks.sector[:, terminal].tolist(), tracks.xy_m[:, terminal]
            columns = {
                "start_s": tracks.edges_s[:-1].tolist(),
                "stop_s": tracks.edges_s[1:].tolist(),
                "site": [drop.site_names[drop.sector_site[s]] if s >= 0 else None for s in sectors],
                "sector": [sector if sector >= 0 else None for sector in sectors],
                "throughput_bps": tracks.throughput_bps[:, terminal].tolist(),
            }
            columns["x_m"], columns["y_m"] = xy_m.round(2).T.tolist()
            if plane:
                columns["longitude"], columns["latitude"] = plane.degrees(xy_m).round(7).T.tolist()
            who = {"drop": drop.drop, "terminal": terminal, "name": name}
            for values in zip(*columns.values(), strict=True):
                yield who | dict(zip(columns, values, strict=True))


def _seconds(frames: NDArray[np.int64], drop: Measurements) -> NDArray[np.float64]:
    return (frames * drop.frame_s).round(9).astype(np.float64)


def _warn_if_lacking(run: Run) -> None:
    if lacks_series(run.measurements):
        warn(f"{run.scenario.name}: {LACKING}")
