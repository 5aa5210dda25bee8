import base64
import json
import subprocess
import sys
import warnings
from dataclasses import replace
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from report_cases import Parsed, figure_names, made_up_drop, made_up_run, made_up_sweep, real_drop
from tiny import tiny
from typer.testing import CliRunner

import ifco
from ifco.tools.cli.app import app
from ifco.tools.launch import plan, store
from ifco.tools.launch.plan import LaunchPlan
from ifco.tools.report import link, page, tables, writer
from ifco.tools.report.canvas import Rendered
from ifco.tools.results.objects import RunResult, StudyResult
from ifco.tools.supervisor.drop import simulate_drop

pytestmark = pytest.mark.filterwarnings("error")

RUN_FIGURES = {
    "map", "virtual-frame", "throughput-cdf", "sinr-cdf", "burst-profiles", "harq", "trade-off",
    "time", "track",
}  # fmt: skip
ONE_DROP = RUN_FIGURES - {"trade-off"}


@pytest.fixture
def undrawn(monkeypatch):
    """For tests of the page alone."""
    monkeypatch.setattr(page, "render", lambda picture: Rendered(b"<svg/>", b"", False))


def saved(result, path):
    with store.claim(LaunchPlan.of(result), path, overwrite=False) as folder:
        store.save(result, folder)
    return path


def files(folder):
    paths = [folder / "report.html", *(folder / "figures").iterdir()]
    return {path.name: path.read_bytes() for path in paths}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return saved(made_up_run(tiny()), tmp_path_factory.mktemp("run"))


def test_the_page_holds_every_figure_and_needs_nothing_else(folder):
    parsed = Parsed(folder)
    assert figure_names(folder) == RUN_FIGURES
    links = [a[name] for _, a in parsed.tags for name in ("src", "href") if name in a]
    assert all(link.startswith("data:") for link in links)
    assert "script" not in dict(parsed.tags)
    held = {base64.b64decode(a["src"].partition(",")[2]) for t, a in parsed.tags if t == "img"}
    assert held == {path.read_bytes() for path in folder.glob("figures/*.svg")}


def test_the_page_gives_values_intervals_and_settings(folder):
    text = Parsed(folder).text
    # 84 terminals got 100,000 bytes x 1.00, 1.01, 1.02 and 1.03 in 0.5 s: 136.4 +- 2.8 Mbit/s.
    assert "Aggregate throughput (Mbit/s) 136 134 to 139" in text
    assert "Complete." in text
    assert "Signalling to the coordinator" in text
    assert "Packet delay" not in text
    changed = text.partition("Changed from the defaults")[2].partition("All settings")[0]
    assert "layout.rings" in changed
    assert "radio.carrier_hz" not in changed


def test_another_process_redraws_the_same_bytes_without_pyplot(folder):
    before = files(folder)
    (folder / "figures" / "map.png").unlink()
    script = (
        "import sys, ifco, matplotlib\n"
        "matplotlib.rcParams.update({'font.size': 30, 'savefig.bbox': 'tight'})\n"
        "ifco.report(sys.argv[1])\n"
        "assert matplotlib.rcParams['font.size'] == 30\n"
        "assert 'matplotlib.pyplot' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script, folder], check=True)
    assert files(folder) == before


def test_names_stay_text(tmp_path):
    names = ["<script>x", r"$\frac{$", "東京駅", "a&b\x1b[2J", "_hidden", "]]>", "Київ"]
    drop = replace(real_drop(), site_names=names)
    scenario = replace(tiny(), name="<img src=x> {{ 6*7 }}")
    settings = dict(matplotlib.rcParams.copy())
    writer.write_report(RunResult(scenario, [drop], error=ifco.RunError("<b>bold")), tmp_path)
    parsed = Parsed(tmp_path)
    assert "<img src=x> {{ 6*7 }}" in parsed.text
    assert "<b>bold" in parsed.text
    assert len([tag for tag, _ in parsed.tags if tag == "img"]) == len(ONE_DROP)
    written = set(ElementTree.parse(tmp_path / "figures/virtual-frame.svg").getroot().itertext())
    assert written >= {name.replace("\x1b", r"\x1b") for name in names}
    assert dict(matplotlib.rcParams.copy()) == settings


@pytest.mark.usefixtures("without_png")
def test_a_run_on_own_sites_with_files_and_handovers(tmp_path):
    sites = tmp_path / "sites.csv"
    sites.write_text("name,x_m,y_m\nA,0,0\nB,500,40\nB,500,40\nC,100,600\n")
    scenario = ifco.scenarios.loader.load(
        "paper-mobile",
        {
            "layout.sites_file": sites,
            "terminals": {"association": "best-server", "hysteresis_db": 0, "speed_kmh": 300},
            "traffic": {"model": "files", "file_bytes": 3000},
            "scheme.delay_s": 0.1,
            "duration_s": 1.0,
        },
    )
    writer.write_report(RunResult(scenario, [simulate_drop(scenario, 0)]), tmp_path)
    text = Parsed(tmp_path).text
    assert figure_names(tmp_path) == ONE_DROP | {"delay-cdf", "file-throughput-cdf"}
    assert scenario.notes()
    assert all(note in text for note in scenario.notes() + scenario.warnings)
    assert all(title in text for title in ("Packet delay", "File throughput", "Handovers"))


@pytest.mark.usefixtures("without_png")
def test_a_run_in_which_nothing_was_sent(tmp_path):
    drop = real_drop()
    counts = ("terminal_bytes", "window_bytes", "profile_bursts", "attempt_bursts", "sinr_counts")
    drop = replace(
        drop,
        virtual_frame=np.full_like(drop.virtual_frame, -1),
        **{name: np.zeros_like(getattr(drop, name)) for name in counts},
    )
    writer.write_report(RunResult(tiny(), [drop]), tmp_path)
    assert figure_names(tmp_path) == {"map", "throughput-cdf", "time", "track"}
    assert "Aggregate throughput (Mbit/s) 0 " in Parsed(tmp_path).text


def test_results_without_measurements(tmp_path):
    failed = RunResult(tiny(), [], error=ifco.RunError("agent died"))
    variants = made_up_sweep({"seed": [1, 2]}).variants
    for result in (failed, StudyResult(variants, [failed, failed])):
        writer.write_report(result, tmp_path)
        text = Parsed(tmp_path).text
        assert all(words in text for words in ("Incomplete.", "agent died", "Nothing was measured"))
        assert not figure_names(tmp_path)


@pytest.mark.usefixtures("without_png")
def test_a_comparison_whose_baseline_failed(tmp_path):
    study = made_up_sweep({"scheme.name": ["reuse3", "ffr", "distributed"]})
    failed = RunResult(study[0].scenario, [], error=ifco.RunError("agent died"))
    writer.write_report(replace(study, runs=[failed, *study.runs[1:]]), tmp_path)
    assert "scheme.name=reuse3: 0 of 4 drops finished; agent died" in Parsed(tmp_path).text
    assert figure_names(tmp_path) == RUN_FIGURES - {"map", "virtual-frame", "track"} | {
        "aggregate-throughput", "edge-throughput", "map-best", "virtual-frame-best"
    }  # fmt: skip
    assert "reuse3 (no data)" in (tmp_path / "figures/trade-off.svg").read_text()


@pytest.mark.usefixtures("undrawn")
def test_a_study_gives_paired_gains(tmp_path):
    writer.write_report(made_up_sweep({"scheme.delay_s": [0, 0.1]}), tmp_path)
    text = Parsed(tmp_path).text
    assert "+10.0%" in text
    assert "+10.0% to +10.0%" not in text
    assert "colours. varied" in text
    assert {"map-baseline", "map-best"} <= figure_names(tmp_path)


def test_a_figure_that_fails_costs_only_itself(tmp_path, monkeypatch):
    def render(picture):
        return Rendered(b"<svg/>", b"", False) if picture.name != "harq" else picture.draw()

    monkeypatch.setattr(page, "render", render)
    monkeypatch.setattr(link, "failure_percent", lambda run: 1 / 0)
    with warnings.catch_warnings(record=True, action="always") as caught:
        saved(made_up_run(tiny()), tmp_path)
    assert ["harq could not be drawn" in str(warning.message) for warning in caught] == [True]
    assert figure_names(tmp_path) == RUN_FIGURES - {"harq"}
    assert "harq could not be drawn" in Parsed(tmp_path).text
    assert ifco.load_result(tmp_path).complete


@pytest.mark.usefixtures("without_png")
def test_redrawing_imports_none_of_the_scenarios_code(tmp_path):
    code = tmp_path / "mine.py"
    code.write_text("raise SystemExit('imported')")
    named = dict.fromkeys(("scheme.name", "scheme.solver", "radio.path_loss"), f"{code}:Mine")
    scenario, out = tiny(named), tmp_path / "out"
    with store.claim(plan.run(scenario), out, overwrite=False):
        ifco.tools.results.files.save_drop(real_drop(), out)
    done = CliRunner().invoke(app, ["report", str(out), "--json"])
    assert json.loads(done.stdout) == {"report": str(out / "report.html")}
    assert figure_names(out) == ONE_DROP


def test_a_folder_without_results_is_refused(tmp_path):
    done = CliRunner().invoke(app, ["report", str(tmp_path)])
    assert done.exit_code == 2
    assert "not a result folder" in done.stderr
    assert not list(tmp_path.iterdir())


def test_a_sweep_of_two_keys_fits_a_terminal():
    study = made_up_sweep({"scheme.sir_outer_db": [0, 10], "scheme.update_period_s": [0.5, 2]})
    lines = repr(study).splitlines()
    assert max(map(len, lines)) <= 80
    labels = [line.split("  ")[1] for line in lines if line.startswith("  ")]
    assert labels[:4] == ["0, 0.5", "0, 2", "10, 0.5", "10, 2"]
    assert "Rows are values of scheme.sir_outer_db, scheme.update_period_s." in lines


def test_long_labels_get_a_line_of_their_own():
    study = made_up_sweep(
        {
            "scheme.name": ["coordinated-ffr"],
            "terminals.association": ["best-server", "geometric"],
            "radio.carrier_hz": [3.5e9],
        }
    )
    lines = repr(study).splitlines()
    assert max(map(len, lines)) <= 80
    assert "+10.0%" in lines[lines.index("  coordinated-ffr, geometric, 3500000000") + 1]
    assert f"gains over {study.variants[0].label}" in " ".join(lines)


@pytest.mark.parametrize(("drops", "noted"), [([0] * 4, True), (range(4), False)])
def test_a_quantiles_interval_without_width_is_explained(drops, noted):
    run = RunResult(tiny(), [made_up_drop(number) for number in drops])
    for text in (repr(run), " ".join(tables.interval_notes([run]))):
        assert ("one of its steps" in text) == noted
