"""The report of a reproduction of the paper."""

from typing import Any

from ifco.tools.report import tables
from ifco.tools.report.page import Cell, Page, Section, Table
from ifco.tools.report.paper_figures import paper_pictures
from ifco.tools.report.quantities import axis_label
from ifco.tools.report.tables import gain_cell, metric_cell
from ifco.tools.reproduce import plan
from ifco.tools.reproduce.claims import AGGREGATE, EDGE, EXACT, UNSERVED, UTILISATION
from ifco.tools.reproduce.outcome import Reproduction, method, solver_gaps
from ifco.tools.reproduce.verdicts import RULE

_SOURCE = (
    "M. C. Necker: A Graph-Based Scheme for Distributed Interference Coordination in Cellular "
    "OFDMA Networks"
)
_POINTS = {
    "fig6": "Fig. 6",
    "fig8": "Fig. 8",
    "delay": "Update period and delay when static",
}


def paper_page(study: Reproduction) -> Page:
    bars = "Bars are 95% intervals from resampling whole drops."
    settings = tables.settings_tables(study[plan.BASELINE].scenario)
    sections = [
        Section("Claims", [RULE, *method(study)], claims=study.claims),
        Section("Figures", [bars], pictures=paper_pictures(study)),
        _solver_section(study),
        Section("Points", tables=[_mobile(study), *(_static(study, part) for part in _POINTS)]),
        tables.inputs(study),
        Section("Settings", ["Those of the mobile reuse3 point."], settings),
    ]
    return Page("The paper's evaluation", _SOURCE, tables.shortfalls(study), sections)


def _solver_section(study: Reproduction) -> Section:
    compared, exact = (UTILISATION, AGGREGATE, EDGE), study[EXACT].summary
    header = ["Generations × population", axis_label(UNSERVED), *map(axis_label, compared)]
    rows = [[Cell("exact"), *(metric_cell(exact, metric) for metric in (UNSERVED, *compared))]]
    for run, gains in solver_gaps(study):
        options = run.scenario.settings.scheme
        name = Cell(f"{options.generations} × {options.population}")
        gaps = [gain_cell(gains, metric) for metric in compared]
        rows.append([name, metric_cell(run.summary, UNSERVED), *gaps])
    notes = ["Percentages are paired differences from the exact solver."]
    if unproven := exact["unproven_fraction"]:
        notes.append(f"It gave up the proof of optimality in {unproven:.2%} of its solves.")
    return Section("The genetic solver's gap to the optimum", notes, [Table("", header, rows)])


def _summaries(study: Reproduction, part: str) -> list[tuple[Cell, dict[str, Any]]]:
    found = []
    for summary in study.summary:
        own_part, _, point = summary["label"].partition(": ")
        if own_part == part:
            name = point.removeprefix("name=").replace("global_", "")
            found.append((Cell(name, "" if summary["complete"] else "incomplete"), summary))
    return found


def _mobile(study: Reproduction) -> Table:
    header = ["", *(text for metric in (AGGREGATE, EDGE) for text in (axis_label(metric), "Gain"))]
    rows = [
        [name, *(cell(s, m) for m in (AGGREGATE, EDGE) for cell in (metric_cell, gain_cell))]
        for name, s in _summaries(study, "fig9")
    ]
    return Table("Fig. 9, with gains over reuse3", header, rows)


def _static(study: Reproduction, part: str) -> Table:
    metrics = (AGGREGATE, EDGE, UTILISATION, UNSERVED)
    rows = [[name, *(metric_cell(s, m) for m in metrics)] for name, s in _summaries(study, part)]
    return Table(_POINTS[part], ["", *map(axis_label, metrics)], rows, folded=True)
