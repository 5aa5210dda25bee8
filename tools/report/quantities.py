"""The metrics as a report names and scales them."""

from collections.abc import Iterable, Sequence

import numpy as np

from ifco.tools.results import display
from ifco.tools.results.intervals import Floats
from ifco.tools.results.objects import RunResult, paired_gains
from ifco.tools.results.units import Shown, fitted

AGGREGATE, EDGE = "aggregate_throughput_bps", "quantile_5_bps"
METRICS = display.METRICS | {
    "unfinished_files_per_drop": Shown("Unfinished files per drop"),
    "uplink_signalling_bytes_per_s": Shown("Signalling to the coordinator", "kB/s", 1e3),
    "downlink_signalling_bytes_per_s": Shown("Signalling from the coordinator", "kB/s", 1e3),
}
TERMINAL = Shown("Terminal throughput", "kbit/s", 1e3)


def shown_metric(runs: Iterable[RunResult], metric: str) -> Shown:
    return fitted(METRICS[metric], [run.summary[metric] for run in runs])


def axis_label(quantity: str | Shown) -> str:
    shown = METRICS[quantity] if isinstance(quantity, str) else quantity
    return f"{shown.title} ({shown.unit})" if shown.unit else shown.title


def values(runs: Sequence[RunResult], metric: str, shown: Shown | None = None) -> Floats:
    """(3, runs) each value and the ends of its interval in the shown unit; NaN where missing."""
    rows = [
        [run.summary[metric], *(run.summary["intervals"][metric] or [None, None])] for run in runs
    ]
    return np.array(rows, np.float64).reshape(-1, 3).T / (shown or METRICS[metric]).scale


def gains_percent(runs: Sequence[RunResult], metric: str, baseline: RunResult) -> Floats:
    """As `values`, for the paired gains over a baseline."""
    found = [paired_gains(run, baseline) for run in runs]
    rows = [[g["gains"][metric], *(g["gain_intervals"][metric] or [None, None])] for g in found]
    return 100 * np.array(rows, np.float64).reshape(-1, 3).T
