"""Measurements small enough to work through by hand, and a scenario that takes no time."""

import numpy as np

from ifco.agents.recorder.measurements import (
    DELAY_EDGES_S,
    FILE_RATE_EDGES_BPS,
    SINR_EDGES_DB,
    Measurements,
)
from ifco.scenarios.loader import load
from ifco.tools.results.objects import RunResult

TINY = {
    "layout.rings": 0,
    "terminals.per_sector": 3,
    "scheme.name": "reuse3",
    "scheme.delay_s": 0.1,
    "warmup_s": 0.1,
    "duration_s": 0.2,
}


def made_up_drop(window_bytes, drop=0, **changes):
    """Windows of 1 s on two sites of three sectors, of which only the first site counts."""
    window_bytes = np.atleast_2d(window_bytes).astype(np.int64)
    windows, terminals = window_bytes.shape
    values = {
        "drop": drop,
        "complete": True,
        "digest": f"{drop:064x}",
        "frames": 200 * windows + 100,
        "measured_frames": 200 * windows,
        "frame_s": 0.005,
        "partitions": 4,
        "site_names": ["centre", "border"],
        "site_xy_m": np.array([[0.0, 0.0], [1000.0, 0.0]]),
        "site_counted": np.array([True, False]),
        "sector_site": np.repeat([0, 1], 3).astype(np.int32),
        "sector_azimuth_deg": np.tile([30.0, 150.0, 270.0], 2),
        "terminal_names": [f"t{number}" for number in range(terminals)],
        "terminal_xy_m": np.full((terminals, 2), -50.0),
        "terminal_sector": np.zeros(terminals, np.int32),
        "terminal_bytes": window_bytes.sum(axis=0),
        "terminal_frames": np.full(terminals, 200 * windows),
        "window_bytes": window_bytes,
        "window_terminal_frames": np.full(window_bytes.shape, 200),
        "window_frames": 200,
        "profile_names": ["slow", "fast"],
        "profile_bursts": np.array([200, 400]) * windows,
        "attempt_bursts": np.array([500, 100]) * windows,
        "attempt_failures": np.array([100, 0]) * windows,
        "sinr_counts": np.zeros(len(SINR_EDGES_DB) - 1, np.int64),
        "virtual_frames": 40,
        "unserved": 10,
        "colours": 800,
        "unproven": 4,
        "virtual_frame": np.full((6, 4), -1, np.int32),
        "handovers": 3,
        "uplink_signalling_bytes": 7000,
        "downlink_signalling_bytes": 900,
        "offered_bytes": 0,
        "delay_counts": np.zeros(len(DELAY_EDGES_S) - 1, np.int64),
        "delay_sum_s": 0.0,
        "file_rate_counts": np.zeros(len(FILE_RATE_EDGES_BPS) - 1, np.int64),
        "file_rate_sum_bps": 0.0,
        "unfinished_files": 0,
    }
    return Measurements(**values | changes)


def made_up_run(*drops, **changes):
    return RunResult(load("small", {"drops": max(len(drops), 1)}), drops, **changes)
