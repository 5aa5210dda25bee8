"""The report of a reproduction of the paper."""

from pathlib import Path

from ifco.tools.paper import plan
from ifco.tools.paper.claims import judge_reading
from ifco.tools.paper.evidence import AGGREGATE, EDGE, UNSERVED, UTILISATION
from ifco.tools.paper.figures import paper_pictures
from ifco.tools.paper.outcome import (
    Reproduction,
    introduction,
    markdown,
    method,
    plain,
    solver_gaps,
)
from ifco.tools.paper.verdicts import RULE
from ifco.tools.report import tables
from ifco.tools.report.page import Cell, Chapter, HtmlTable, Page, write_page
from ifco.tools.report.quantities import axis_label
from ifco.tools.report.tables import gain_cell, metric_cell
from ifco.tools.results.folder import write_json
from ifco.tools.results.objects import StudyResult

_SOURCE = (
    "M. C. Necker: A Graph-Based Scheme for Distributed Interference Coordination in Cellular "
    "OFDMA Networks"
)
_POINTS = {
    "fig9": "Fig. 9, with gains over reuse3",
    "fig6": "Fig. 6",
    "fig8": "Fig. 8",
    "delay": "Update period and delay when static",
    "window": "Long windows",
}


def write_reproduction(study: StudyResult, folder: Path) -> None:
    reproduction = Reproduction.of(study)
    write_page(paper_page(reproduction), folder)
    write_json(folder / "claims.json", plain(reproduction))
    (folder / "claims.md").write_bytes(markdown(reproduction).encode())


def paper_page(study: Reproduction) -> Page:
    bars = "Bars are 95% intervals from resampling whole drops."
    settings = tables.settings_tables(study[plan.BASELINE].scenario)
    readings = plan.readings(study)
    points = (_points(study, reading, part) for reading in readings for part in _POINTS)
    sections = [
        Chapter("Method", [RULE, *method(study)]),
        *(_claims_section(study, reading) for reading in readings),
        Chapter("Figures", [bars], pictures=paper_pictures(study)),
        *(_solver_section(study, reading) for reading in readings),
        Chapter("Points", tables=[table for table in points if table.rows]),
        tables.inputs(study),
        Chapter("Settings", ["Those of the mobile reuse3 point."], settings),
    ]
    return Page("The paper's evaluation", _SOURCE, tables.shortfalls(study), sections)


def _claims_section(study: Reproduction, reading: str) -> Chapter:
    title = f"Claims, {plan.READINGS[reading]}"
    return Chapter(title, [introduction(reading)], claims=judge_reading(study, reading))


def _solver_section(study: Reproduction, reading: str) -> Chapter:
    compared, exact = (UTILISATION, AGGREGATE, EDGE), study[plan.exact(reading)].summary
    header = ["Generations × population", axis_label(UNSERVED), *map(axis_label, compared)]
    rows = [[Cell("exact"), *(metric_cell(exact, metric) for metric in (UNSERVED, *compared))]]
    for run, gains in solver_gaps(study, reading):
        options = run.scenario.settings.scheme
        name = Cell(f"{options.generations} × {options.population}")
        gaps = [gain_cell(gains, metric) for metric in compared]
        rows.append([name, metric_cell(run.summary, UNSERVED), *gaps])
    notes = ["Percentages are paired differences from the exact solver."]
    if unproven := exact["unproven_fraction"]:
        notes.append(f"It gave up the proof of optimality in {unproven:.2%} of its solves.")
    title = f"The genetic solver's gap to the optimum, {plan.READINGS[reading]}"
    return Chapter(title, notes, [HtmlTable("", header, rows)])


def _points(study: Reproduction, reading: str, part: str) -> HtmlTable:
    summaries = [
        summary | {key: _plain_label(summary[key]) for key in ("label", "baseline")}
        for summary in study.summary
        if summary["label"].startswith(f"{reading}{part}: ")
    ]
    title = f"{_POINTS[part]}; {plan.READINGS[reading]}"
    if part == "fig9":
        return tables.comparison(title, summaries, [AGGREGATE, EDGE], with_gains=True)
    metrics = [AGGREGATE, EDGE, UTILISATION, UNSERVED]
    return tables.comparison(title, summaries, metrics)._replace(folded=True)


def _plain_label(label: str) -> str:
    return label.partition(": ")[2].removeprefix("name=").replace("global_", "")
