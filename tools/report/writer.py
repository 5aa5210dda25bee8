"""The report of a run or a study."""

from pathlib import Path

from ifco.scenarios.errors import counted
from ifco.tools.report import tables
from ifco.tools.report.canvas import Picture
from ifco.tools.report.distributions import distribution_pictures
from ifco.tools.report.link import link_pictures
from ifco.tools.report.maps import map_picture, scale_top_kbps
from ifco.tools.report.marks import scheme_mark
from ifco.tools.report.over_time import time_notes, time_pictures, track_pictures
from ifco.tools.report.page import Chapter, Page, write_page
from ifco.tools.report.quantities import EDGE
from ifco.tools.report.series import Entry, Varied, entries_of, is_measured, scheme_of, varied_keys
from ifco.tools.report.sweeps import Sweep, drop_pictures
from ifco.tools.report.virtual_frame import frame_pictures
from ifco.tools.report.worth import worth_page
from ifco.tools.results.display import shortfall
from ifco.tools.results.objects import RunResult, StudyResult
from ifco.tools.results.worth import Worth


def write_report(result: RunResult | StudyResult, folder: Path) -> None:
    """Write report.html and figures/. A figure that fails gives a warning and is left out."""
    write_page(page_of(result), folder)


def page_of(result: RunResult | StudyResult) -> Page:
    if isinstance(result, RunResult):
        return _run_page(result)
    return worth_page(result) if isinstance(result, Worth) else _study_page(result)


def _run_page(run: RunResult) -> Page:
    sections = [Chapter("Results", ["Nothing was measured."])]
    if is_measured(run):
        entries = [Entry(scheme_of(run), run, scheme_mark(scheme_of(run)))]
        places = [map_picture(run, scale_top_kbps([run])), *frame_pictures(run)]
        curves = [*distribution_pictures(entries, ""), *link_pictures(entries, "")]
        times = [*time_pictures(entries, ""), *track_pictures(run)]
        sections = [
            Chapter("Results", tables.interval_notes([run]), [tables.run_metrics(run)]),
            Chapter("Figures", pictures=[*places, *curves, *drop_pictures(run)]),
            Chapter("Over time", time_notes([run]), pictures=times),
        ]
    digest = [f"Digest of what each terminal received when: {run.summary['digest']}"]
    sections += [
        tables.inputs([run]),
        Chapter("Settings", digest * is_measured(run), tables.settings_tables(run.scenario)),
    ]
    shortfalls = [] if run.complete else [shortfall(run)]
    return Page(
        f"{run.scenario.name}: {scheme_of(run)}", tables.extent([run]), shortfalls, sections
    )


def _study_page(study: StudyResult) -> Page:
    measured = [position for position, run in enumerate(study) if is_measured(run)]
    sections = [Chapter("Results", ["Nothing was measured."])]
    if measured:
        baseline = study.variants[study.baseline].label
        notes = [
            f"Gains are over {baseline}, on the same drops.",
            "Intervals stand below their values.",
            *tables.interval_notes(study),
        ]
        sections = [
            Chapter("Results", [" ".join(notes)], tables.study_metrics(study.summary)),
            Chapter("Comparison", pictures=Sweep(study).pictures()),
            _distributions(study),
            _places(study, measured),
        ]
    settings = tables.settings_tables(study[study.baseline].scenario, varied_keys(study))
    sections += [tables.inputs(study), Chapter("Settings", tables=settings)]
    title = f"{study[0].scenario.name}: {counted(len(study), 'variant')}"
    return Page(title, tables.extent(study), tables.shortfalls(study), sections)


def _distributions(study: StudyResult) -> Chapter:
    entries, title = entries_of(study)
    pictures = [*distribution_pictures(entries, title), *link_pictures(entries, title)]
    pictures += time_pictures(entries, title)
    return Chapter("Distributions and time", time_notes(study), pictures=pictures)


def _places(study: StudyResult, measured: list[int]) -> Chapter:
    best = max(measured, key=lambda p: (p != study.baseline, study[p].summary[EDGE] or 0))
    roles = {best: "best", study.baseline: "baseline"}
    shown = [position for position in reversed(roles) if position in measured]
    top_kbps = scale_top_kbps([study[position] for position in shown])
    varied = Varied(study)
    maps: list[Picture] = []
    frames: list[Picture] = []
    for position in shown:
        run, role = study[position], roles[position]
        label = varied.statement(position, varied.values)
        maps.append(map_picture(run, top_kbps, f"map-{role}", label))
        frames += frame_pictures(run, f"virtual-frame-{role}", label)
    note = (
        "For the baseline, and of the other variants the one with the highest 5% quantile. "
        "To draw another, run ifco report on its folder in variants/."
    )
    return Chapter("Maps and virtual frames", [note], pictures=maps + frames)
