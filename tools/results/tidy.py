"""Results as tidy tables, for CSV files and pandas."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from ifco.scenarios.errors import InputError
from ifco.scenarios.readers.projection import Plane
from ifco.tools.results import over_time
from ifco.tools.results.display import Run

Row = dict[str, Any]

_TERMINAL_COLUMNS = ["drop", "terminal", "name", "site", "sector", "x_m", "y_m"]
_TERMINAL_COLUMNS += ["measured_s", "delivered_bytes", "throughput_bps"]
_DEGREE_COLUMNS = ["latitude", "longitude"]
_METRIC_COLUMNS = ["metric", "value", "low", "high", "interval_basis", "drops", "complete"]
_GAIN_COLUMNS = ["baseline", "gain", "gain_low", "gain_high"]


def table(name: str, summaries: list[Row], runs: Sequence[Run]) -> tuple[list[str], Iterator[Row]]:
    """Columns and rows. In a study, each row starts with its variant's label and settings."""
    is_study = "label" in summaries[0]
    on_earth = name in ("terminals", "tracks") and any(map(_plane, runs))
    tables: dict[str, tuple[list[str], Callable[[Run, Row], Iterator[Row]]]] = {
        "summary": (list(_flat(summaries[0])), lambda _, summary: iter([_flat(summary)])),
        "metrics": (_METRIC_COLUMNS + _GAIN_COLUMNS * is_study, _metric_rows),
        "terminals": (_TERMINAL_COLUMNS + _DEGREE_COLUMNS * on_earth, _terminal_rows),
        "time": (over_time.TIME_COLUMNS, lambda run, _: over_time.time_rows(run)),
        "tracks": (
            over_time.TRACK_COLUMNS + _DEGREE_COLUMNS * on_earth,
            lambda run, _: over_time.track_rows(run, _plane(run)),
        ),
    }
    if name not in tables:
        raise InputError(f"there is no table {name!r}; choose from {', '.join(tables)}")
    columns, rows_of = tables[name]
    keys = [{"label": s["label"], **s["settings"]} if is_study else {} for s in summaries]
    # A varied setting is what was asked for, so `drops` must not be taken for the count done.
    rows = (
        row | key
        for key, run, summary in zip(keys, runs, summaries, strict=True)
        for row in rows_of(run, summary)
    )
    return list(dict.fromkeys([*(name for key in keys for name in key), *columns])), rows


def data_frame(columns: list[str], rows: Iterator[Row]) -> Any:
    try:
        import pandas
    except ImportError:
        raise ImportError("to_pandas needs pandas: pip install pandas") from None
    frame = pandas.DataFrame(list(rows), columns=columns)
    empty = [c for c in columns if c not in ("error", "interval_basis") and frame[c].isna().all()]
    return frame.astype(dict.fromkeys(empty, float))


def _flat(summary: Row) -> Row:
    row: Row = {}
    for key, value in summary.items():
        if key in summary["intervals"]:
            row |= {key: value, **_ends(f"{key}_", summary["intervals"][key])}
            if "gains" in summary:
                row[f"{key}_gain"] = summary["gains"][key]
                row |= _ends(f"{key}_gain_", summary["gain_intervals"][key])
        elif not isinstance(value, dict) and key != "format_version":
            row[key] = value
    return row


def _metric_rows(_: Run, summary: Row) -> Iterator[Row]:
    shared = {key: summary[key] for key in ("interval_basis", "drops", "complete")}
    for metric, interval in summary["intervals"].items():
        # A failed variant keeps one row, so that it does not vanish from the table.
        if summary[metric] is None and metric != "aggregate_throughput_bps":
            continue
        row = {"metric": metric, "value": summary[metric], **_ends("", interval), **shared}
        if "gains" in summary:
            baseline = summary.get("baselines", {}).get(metric, summary["baseline"])
            row |= {"baseline": baseline, "gain": summary["gains"][metric]}
            row |= _ends("gain_", summary["gain_intervals"][metric])
        yield row


def _plane(run: Run) -> Plane | None:
    try:
        return run.scenario.plane()
    except InputError:  # Stored results stay readable where their input files no longer are.
        return None


def _terminal_rows(run: Run, _: Row) -> Iterator[Row]:
    plane = _plane(run)
    for drop in run.measurements:
        degrees = plane.degrees(drop.terminal_xy_m)[:, ::-1].round(7).tolist() if plane else []
        for terminal, name in enumerate(drop.terminal_names):
            sector = int(drop.terminal_sector[terminal])
            seconds = int(drop.terminal_frames[terminal]) * drop.frame_s
            delivered = int(drop.terminal_bytes[terminal])
            place: list[Any] = [None] * 4
            if sector >= 0:
                site = drop.site_names[drop.sector_site[sector]]
                place = [site, sector, *drop.terminal_xy_m[terminal].round(2).tolist()]
            rate = 8 * delivered / seconds if seconds else None
            values = [drop.drop, terminal, name, *place, round(seconds, 9), delivered, rate]
            row = dict(zip(_TERMINAL_COLUMNS, values, strict=True))
            if degrees and sector >= 0:
                row.update(zip(_DEGREE_COLUMNS, degrees[terminal], strict=True))
            yield row


def _ends(prefix: str, interval: list[float] | None) -> Row:
    low, high = interval or (None, None)
    return {f"{prefix}low": low, f"{prefix}high": high}
