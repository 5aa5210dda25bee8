"""The metrics as a report names and scales them."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ifco.tools.results import display
from ifco.tools.results.display import Shown
from ifco.tools.results.intervals import Floats
from ifco.tools.results.objects import RunResult, paired_gains

AGGREGATE, EDGE = "aggregate_throughput_bps", "quantile_5_bps"
METRICS = display.METRICS | {
    "unfinished_files_per_drop": Shown("Unfinished files per drop"),
    "uplink_signalling_bytes_per_s": Shown("Signalling to the coordinator", "kB/s", 1e3),
    "downlink_signalling_bytes_per_s": Shown("Signalling from the coordinator", "kB/s", 1e3),
}
TERMINAL = Shown("Terminal throughput", "kbit/s", 1e3)
_PREFIXES = [
    {"bit/s": 1.0, "kbit/s": 1e3, "Mbit/s": 1e6, "Gbit/s": 1e9},
    {"Hz": 1.0, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9},
    {"B": 1.0, "kB": 1e3, "MB": 1e6, "GB": 1e9},
    {"ns": 1e-9, "µs": 1e-6, "ms": 1e-3, "s": 1.0},
]


def fitted(shown: Shown, numbers: ArrayLike) -> Shown:
    """With another prefix if the largest of these unscaled numbers would be long or tiny."""
    top = np.nanmax(np.abs(np.array(numbers, float)), initial=0)
    units = next((units for units in _PREFIXES if shown.unit in units), None)
    if not units or not top or 0.1 <= top / shown.scale < 5000:
        return shown
    unit = max(units, key=lambda unit: units[unit] if units[unit] <= top else 0)
    return Shown(shown.title, unit, units[unit])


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
