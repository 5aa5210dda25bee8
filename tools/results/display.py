"""Results as short tables for a terminal or a notebook."""

import html
import textwrap
from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

from ifco.agents.recorder.measurements import Measurements, finished_only
from ifco.scenarios.errors import counted
from ifco.scenarios.scenario import Scenario
from ifco.tools.console.text import printable
from ifco.tools.results.units import Shown, for_table, span

WIDTH = 80
KEPT_UP = 0.9
"""Where less than this share of the offered traffic is delivered, a note says so."""


class Run(Protocol):
    @property
    def summary(self) -> dict[str, Any]: ...

    @property
    def scenario(self) -> Scenario: ...

    @property
    def measurements(self) -> Sequence[Measurements]: ...


class TextTable(NamedTuple):
    title: str
    rows: list[list[str]]
    """The first is the header, and an empty one is a gap."""
    notes: list[str]


_HEADLINE = {
    "aggregate_throughput_bps": Shown("Aggregate throughput", "Mbit/s", 1e6),
    "quantile_5_bps": Shown("5% quantile throughput", "kbit/s", 1e3),
}
_ALWAYS = {
    "sector_throughput_bps": Shown("Throughput per sector", "kbit/s", 1e3),
    "resource_utilization": Shown("Resource utilisation", "%", 0.01),
}
_UNLESS_ZERO = {
    "sector_efficiency_bps_per_hz": Shown("Efficiency per sector", "bit/s/Hz"),
    "quantile_5_efficiency_bps_per_hz": Shown("5% quantile efficiency", "bit/s/Hz"),
    "unserved_per_site": Shown("Unserved per site"),
    "harq_error_rate": Shown("First bursts lost", "%", 0.01),
    "colours": Shown("Colours per virtual frame"),
    "unproven_fraction": Shown("Unproven solves", "%", 0.01),
    "handovers_per_s": Shown("Handovers", "/s"),
    "offered_throughput_bps": Shown("Offered traffic", "Mbit/s", 1e6),
    "packet_delay_mean_s": Shown("Packet delay, mean", "ms", 1e-3),
    "packet_delay_95_s": Shown("Packet delay, 95%", "ms", 1e-3),
    "file_throughput_mean_bps": Shown("File throughput, mean", "kbit/s", 1e3),
    "file_throughput_5_bps": Shown("File throughput, 5%", "kbit/s", 1e3),
}
METRICS = _HEADLINE | _ALWAYS | _UNLESS_ZERO
_BASIS_NOTES = {
    "drops": "95% intervals are from resampling whole drops.",
    None: "For 95% intervals, set drops to 5 or more.",
}


def run_table(result: Run) -> TextTable:
    summary = result.summary
    title = f"{summary['scenario']}, scheme {summary['scheme']}"
    notes = [] if summary["complete"] else [f"Incomplete: {shortfall(result)}"]
    if summary["aggregate_throughput_bps"] is None:
        return TextTable(title, [], [*notes, "Nothing was measured."])

    def rows(metrics: dict[str, Shown]) -> list[list[str]]:
        units = {key: for_table(shown, [summary[key]]) for key, shown in metrics.items()}
        return [
            [shown.title, shown.value(summary[key]), shown.interval(summary["intervals"][key])]
            for key, shown in units.items()
        ]

    title += ": " + ", ".join(
        counted(summary[f"{noun}s"], noun) for noun in ("site", "terminal", "drop", "frame")
    )
    details = _ALWAYS | {key: shown for key, shown in _UNLESS_ZERO.items() if summary[key]}
    header = ["", "", "95% interval" if summary["interval_basis"] else ""]
    notes += reading_notes([result])
    if summary["wall_s"]:
        wall_s, speed = summary["wall_s"], summary["frames_per_s"]
        notes.append(f"{wall_s:.1f} s, or {speed:,.0f} frames per second, start-up included.")
    return TextTable(title, [header, *rows(_HEADLINE), [], *rows(details)], notes)


def study_table(runs: Sequence[Run], summaries: list[dict[str, Any]], baseline: int) -> TextTable:
    metrics = _HEADLINE | {
        key: _UNLESS_ZERO[key]
        for key in ("packet_delay_mean_s", "file_throughput_mean_bps")
        if any(summary[key] for summary in summaries)
    }
    rows: list[list[str]] = []
    interval = "95% interval" * any(summary["interval_basis"] for summary in summaries)
    for key, usual in metrics.items():
        shown = for_table(usual, (summary[key] for summary in summaries))
        rows += [[], [shown.title, "", interval, "Gain", interval]]
        rows += [
            _variant_row(summary, key, shown, position == baseline)
            for position, summary in enumerate(summaries)
        ]
    first = summaries[0]
    varied = [key for key in first["settings"] if f"{key}=" in first["label"]]
    notes = [f"Rows are values of {', '.join(varied)}."] if varied else []
    notes += [
        f"{summary['label']} is incomplete: {shortfall(run)}"
        for summary, run in zip(summaries, runs, strict=True)
        if not summary["complete"]
    ]
    notes += reading_notes(runs)
    title = f"{first['scenario']}: {counted(len(runs), 'variant')}, gains over {first['baseline']}"
    return TextTable(title, rows[1:], notes)


def as_text(table: TextTable) -> str:
    """In `WIDTH` columns, because a terminal would wrap it in mid-word."""
    rows = [[printable(cell) for cell in row] for row in table.rows]
    widths = [max(map(len, column)) for column in zip(*filter(None, rows), strict=True)]
    gap = "   " if sum(widths) + 3 * (len(widths) - 1) <= WIDTH else "  "
    lines = []
    for name, *cells in (row or [""] for row in rows):
        values = "".join(gap + c.rjust(width) for c, width in zip(cells, widths[1:], strict=False))
        room = min(widths[0] + len(values), WIDTH) - len(values.lstrip())
        if name and len(name) >= room:
            lines += _wrapped(name)
        lines.append(((name if len(name) < room else "").ljust(room) + values.lstrip()).rstrip())
    notes = [line for note in table.notes for line in _wrapped(note.replace("\n", " "))]
    parts = (_wrapped(table.title), lines, notes)
    return "\n\n".join(filter(None, ("\n".join(part).strip("\n") for part in parts)))


def _wrapped(text: str) -> list[str]:
    return textwrap.wrap(printable(text), WIDTH, break_long_words=False, break_on_hyphens=False)


def as_html(table: TextTable) -> str:
    rows = []
    for before, row in zip([[], *table.rows], table.rows, strict=False):
        tag = "th" if not before and {"95% interval", "Gain"} & {*row[2:]} else "td"
        cells = [
            f'<{tag} style="text-align:{"right" if column else "left"}">{html.escape(cell)}</{tag}>'
            for column, cell in enumerate(row)
        ]
        rows.append(f"<tr>{''.join(cells)}</tr>" if any(row) else "")
    notes = "<br>".join(map(html.escape, table.notes))
    # These classes keep a notebook from reading dollar signs in names as mathematics.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{html.escape(table.title)}</b></p>'
        f"<table>{''.join(rows)}</table><p><small>{notes}</small></p></div>"
    )


def _variant_row(summary: dict[str, Any], key: str, shown: Shown, is_baseline: bool) -> list[str]:
    # Without its keys: a terminal would wrap the rows, and part gains from signs.
    name = summary["label"]
    for varied in summary["settings"]:
        name = name.replace(f"{varied}=", "", 1)
    label = f"  {name}" + ("" if summary["complete"] else " (incomplete)")
    row = [label, shown.value(summary[key]), shown.interval(summary["intervals"][key])]
    if is_baseline:
        return [*row, "baseline", ""]
    return [*row, *shown_gain(summary, key)]


def shown_gain(gains: dict[str, Any], key: str) -> tuple[str, str]:
    """The gain and its interval."""
    gain, ends = gains["gains"][key], gains["gain_intervals"][key] or []
    return "-" if gain is None else f"{gain:+z.1%}", span([f"{end:+z.1%}" for end in ends])


def shortfall(run: Run) -> str:
    done = f"{run.summary['drops']} of {counted(run.scenario.settings.drops, 'drop')} finished"
    cause = (run.summary["error"] or "").partition("\n")[0]
    return f"{done}; {cause}" if cause else done


def fell_behind(run: Run) -> bool:
    offered, delivered = (run.summary[f"{it}_throughput_bps"] for it in ("offered", "aggregate"))
    return bool(offered and delivered < KEPT_UP * offered)


def reading_notes(runs: Sequence[Run]) -> list[str]:
    """What the intervals are, and where a figure is easily misread."""
    measured = [run.summary for run in runs if run.summary["aggregate_throughput_bps"] is not None]
    notes = [_BASIS_NOTES[basis] for basis in dict.fromkeys(s["interval_basis"] for s in measured)]
    if any(s["interval_basis"] and not s["intervals"]["quantile_5_bps"] for s in measured):
        notes.append("A quantile has none if it has few samples, or stays on one of its steps.")
    if any(run.scenario.settings.traffic.model == "files" for run in runs):
        notes.append("Idle terminals count in the 5% quantile; see the file throughput instead.")
    loaded = [run for run in runs if run.summary["offered_throughput_bps"]]
    if any(finished_only(run.measurements) for run in loaded):
        notes.append(
            "Drops stored by an earlier version count only finished packets and files,\n"
            "which flatters under load. Run the scenario again to count all."
        )
    elif any(map(fell_behind, runs)):
        notes.append(
            f"Under {KEPT_UP:.0%} of the offered traffic was delivered. The end of the rest is\n"
            "forecast, and delays and file throughputs depend on duration_s."
        )
    return notes
