"""The tables of a report."""

from collections.abc import Collection, Iterable, Sequence
from typing import Any

from ifco.scenarios import keys
from ifco.scenarios.errors import InputError
from ifco.scenarios.scenario import Scenario
from ifco.scenarios.schema import Settings
from ifco.scenarios.study_warnings import study_warnings
from ifco.tools.report.page import Cell, Chapter, HtmlTable
from ifco.tools.report.quantities import AGGREGATE, EDGE, METRICS, axis_label
from ifco.tools.report.series import spelt
from ifco.tools.results.display import reading_notes, shortfall, shown_gain
from ifco.tools.results.objects import RunResult, StudyResult
from ifco.tools.results.units import Shown, for_table

MOST_COLUMNS, MOST_SHORTFALLS = 5, 10
_COUNTED = ("site", "sector", "terminal", "drop")
_EVEN_IF_ZERO = {AGGREGATE, EDGE, "sector_throughput_bps", "resource_utilization"}
_TRAFFIC = ("packet_delay_mean_s", "file_throughput_mean_bps")


def metric_cell(summary: dict[str, Any], metric: str, shown: Shown | None = None) -> Cell:
    """Without the unit."""
    shown = shown or METRICS[metric]
    plain = Shown(shown.title, "", shown.scale)
    return Cell(plain.value(summary[metric]), shown.interval(summary["intervals"][metric]))


def gain_cell(gains: dict[str, Any], metric: str) -> Cell:
    return Cell(*shown_gain(gains, metric))


def _worth_showing(summaries: Sequence[dict[str, Any]]) -> list[str]:
    return [key for key in METRICS if key in _EVEN_IF_ZERO or any(s[key] for s in summaries)]


def _units(summaries: Sequence[dict[str, Any]], metrics: list[str]) -> dict[str, Shown]:
    return {key: for_table(METRICS[key], (s[key] for s in summaries)) for key in metrics}


def run_metrics(run: RunResult) -> HtmlTable:
    summary = run.summary
    rows = [
        [Cell(axis_label(shown)), *map(Cell, metric_cell(summary, key, shown))]
        for key, shown in _units([summary], _worth_showing([summary])).items()
    ]
    columns = 3 if summary["interval_basis"] else 2
    return HtmlTable("", ["", "Value", "95% interval"][:columns], [row[:columns] for row in rows])


def study_metrics(summaries: Sequence[dict[str, Any]]) -> list[HtmlTable]:
    """The main metrics with their gains and then all others, in tables that fit a page."""
    shown = _worth_showing(summaries)
    traffic = [key for key in _TRAFFIC if key in shown]
    rest = [key for key in shown if key not in (AGGREGATE, EDGE, *traffic)]
    tables = [comparison("", summaries, [AGGREGATE, EDGE], with_gains=True)]
    tables += [comparison("Traffic", summaries, traffic, with_gains=True)] * bool(traffic)
    for start in range(0, len(rest), MOST_COLUMNS):
        title = "" if start else "Other metrics"
        tables.append(comparison(title, summaries, rest[start : start + MOST_COLUMNS]))
    return tables


def comparison(
    title: str, summaries: Sequence[dict[str, Any]], metrics: list[str], with_gains: bool = False
) -> HtmlTable:
    """A row for each variant."""
    units, header, rows = _units(summaries, metrics), [""], []
    for shown in units.values():
        header += [axis_label(shown)] + ["Gain"] * with_gains
    for summary in summaries:
        rows.append([Cell(summary["label"], "" if summary["complete"] else "incomplete")])
        for key in metrics:
            is_baseline = summary["label"] == summary["baseline"]
            gain = Cell("baseline") if is_baseline else gain_cell(summary, key)
            rows[-1] += [metric_cell(summary, key, units[key])] + [gain] * with_gains
    return HtmlTable(title, header, rows)


def settings_tables(scenario: Scenario, varied: Collection[str] = ()) -> list[HtmlTable]:
    """What differs from the defaults, and then everything."""
    defaults = keys.flatten(Settings().model_dump())
    settings = keys.flatten(scenario.to_wire()["settings"])
    # A stored scenario states its warm-up, whether or not the user did.
    settings["warmup_s"] = scenario.settings.effective_warmup_s
    defaults["warmup_s"] = Settings().effective_warmup_s
    changed, everything = [], []
    for key, value in settings.items():
        field = keys.FIELDS.get(key)
        meaning = (field.description or "").replace("`", "") if field else ""
        text = "varied" if key in varied else spelt(value)
        everything.append([Cell(key, meaning), Cell(text)])
        if key in varied or value != defaults.get(key):
            changed.append([Cell(key, meaning), Cell(text), Cell(spelt(defaults.get(key)))])
    tables = [
        HtmlTable("Changed from the defaults", ["Key", "Value", "Default"], changed, numeric=False),
        HtmlTable("All settings", ["Key", "Value"], everything, numeric=False, folded=True),
    ]
    return [table for table in tables if table.rows]


def extent(runs: Sequence[RunResult]) -> str:
    """How much was simulated, with ranges where the runs differ."""

    def span(numbers: Iterable[float | None], one: str, many: str = "") -> str:
        known = [number for number in numbers if number is not None]
        ends = dict.fromkeys(f"{end(known):,.12g}" for end in (min, max) if known)
        text = " to ".join(ends)
        return text and f"{text} {one if text == '1' else many or one}"

    settings = [run.scenario.settings for run in runs]
    seeds = sorted({each.seed for each in settings})
    parts = [
        *(span((r.summary[f"{noun}s"] for r in runs), noun, f"{noun}s") for noun in _COUNTED),
        span((s.duration_s for s in settings), "s measured per drop"),
        span((s.effective_warmup_s for s in settings), "s of warm-up"),
        f"seed {seeds[0]}" if len(seeds) == 1 else f"{len(seeds)} seeds",
    ]
    return ", ".join(filter(None, parts)) + "."


def interval_notes(runs: Sequence[RunResult]) -> list[str]:
    return [note.replace("\n", " ") for note in reading_notes(runs)]


def shortfalls(study: StudyResult) -> list[str]:
    found = [
        f"{variant.label}: {shortfall(run)}"
        for variant, run in zip(study.variants, study.runs, strict=True)
        if not run.complete
    ]
    more = len(found) - MOST_SHORTFALLS
    return found[:MOST_SHORTFALLS] + [f"And {more:,} more."] * (more > 0)


def inputs(runs: Sequence[RunResult]) -> Chapter:
    """What was read, merged and skipped in users' files."""
    try:
        notes = [note for run in runs for note in run.scenario.notes()]
        notes += [f"Warning: {text}" for text in study_warnings([run.scenario for run in runs])]
    except InputError as error:
        notes = [f"Warning: this version would refuse a file that these results rest on: {error}"]
    return Chapter("Inputs", list(dict.fromkeys(notes)))
