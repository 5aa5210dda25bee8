import json
from dataclasses import replace

import pytest
from report_cases import Parsed, figure_names, made_up_reproduction
from typer.testing import CliRunner

import ifco
from ifco.scenarios.loader import load
from ifco.tools.cli.app import app
from ifco.tools.launch.plan import with_shared_warmup
from ifco.tools.paper import figures as paper_figures
from ifco.tools.paper import plan
from ifco.tools.paper.claims import judge
from ifco.tools.paper.outcome import Reproduction, markdown, plain
from ifco.tools.paper.page import paper_page
from ifco.tools.report import canvas, page
from ifco.tools.results.objects import RunResult, StudyResult

SHRUNKEN = ["layout.rings=0", "terminals.per_sector=2", "drops=2", "duration_s=0.1", "warmup_s=0"]


@pytest.fixture(scope="module", params=[True, False], ids=["quick", "full"])
def planned(request):
    variants = with_shared_warmup(plan.variants(request.param))
    return StudyResult(variants, [RunResult(variant.scenario, []) for variant in variants])


def is_mobile(variant):
    return "fig9" in variant.label or "window" in variant.label


def test_every_claim_finds_its_points(planned):
    assert len({variant.label for variant in planned.variants}) == len(planned)
    keys = [claim.key for claim in judge(planned)]
    assert len(set(keys)) == 24
    assert (keys[1], keys[2], keys[10]) == ("edge-gain", "beats-ffr", "outer-sir")


def test_the_second_reading_is_the_preset_and_says_what_was_fitted(planned):
    headline = planned[plan.label("shared-fig9", **plan.distributed(1, 1))]
    assert headline.scenario.settings.scheme == load("paper-shared").settings.scheme
    for variant in planned.variants:
        assert variant.scenario.settings.scheme.shared_colours == ("shared-" in variant.label)
    assert [c.key for c in judge(planned) if "fitted" in c.remark] == ["shared-aggregate-gain"]


def test_a_study_without_the_newer_points_is_still_judged():
    study, newer = made_up_reproduction({}), ("shared-", "window", "generations=0")
    kept = [v for v in study.variants if not any(word in v.label for word in newer)]
    labels = [variant.label for variant in kept]
    old = Reproduction(kept, [study[label] for label in labels], labels.index(plan.BASELINE))
    assert [claim.verdict for claim in old.claims][4:6] == ["holds"] * 2
    assert len(old.claims) == 11
    assert "lacks the second reading" in plain(old)["method"][-2]
    pictures = [picture.name for part in paper_page(old).sections for picture in part.pictures]
    assert pictures == ["fig6", "fig7", "fig8", "fig9"]


def test_only_mobile_points_move_and_every_warm_up_outlasts_its_delay(planned):
    for variant in planned.variants:
        settings = variant.scenario.settings
        assert settings.terminals.speed_kmh == 30 * is_mobile(variant)
        assert settings.duration_s == settings.window_s == (60 if "window" in variant.label else 4)
        assert settings.effective_warmup_s >= settings.scheme.delay_s + 0.5
    assert {run.scenario.settings.warmup_s for run in plan.runs_of(planned, "fig6")} == {0.5}


def test_baselines_run_at_their_defaults(planned):
    usual = load("paper-mobile").settings.scheme
    found = [run.scenario.settings.scheme for run in plan.runs_of(planned, "fig9")]
    for name in ("reuse1", "reuse3", "ffr", "coordinated-ffr", "global", "distributed"):
        assert usual.model_copy(update={"name": name}) in found


def test_fig8_has_equal_efforts_on_both_sides_of_the_claimed_ratio():
    for effort in plan.FULL.efforts:
        points = plan.equal_effort(effort)
        assert min(points) < 2 < max(points)
        for ratio, point in points.items():
            assert point["generations"] * point["population"] == effort
            assert point["population"] / point["generations"] == ratio


def test_overrides_leave_what_a_figure_varies():
    variants = plan.variants(True, {"scheme.sir_outer_db": 1.5, "terminals.speed_kmh": 3})
    for variant in variants:
        settings = variant.scenario.settings
        assert (settings.scheme.sir_outer_db == 1.5) != ("fig6" in variant.label)
        assert settings.terminals.speed_kmh == 3 * is_mobile(variant)


@pytest.mark.parametrize("assignment", ["scheme.name=ffr", "drop=2", "drops=0"])
def test_a_bad_setting_is_refused_before_any_work(tmp_path, assignment):
    out = tmp_path / "out"
    done = CliRunner().invoke(app, ["reproduce", "--set", assignment, "--out", str(out)])
    assert done.exit_code == 2
    assert assignment.partition("=")[0] in done.stderr
    assert not out.exists()


def test_a_refuted_claim_is_reported_so_with_its_rule():
    usual = plan.label("fig9", **plan.distributed(1, 1))
    reproduction = Reproduction.of(made_up_reproduction({usual: {"aggregate": 1.2}}))
    text, printed = markdown(reproduction), repr(reproduction)
    row = "| +20.0% | no spread | above +30% | **does not hold** |"
    assert text.splitlines()[4].endswith(row)
    assert "layout.rings = 1" in text
    assert "warmup_s" not in text
    assert max(map(len, printed.splitlines())) <= 80
    assert printed.split("\n\n")[1].startswith("DOES NOT HOLD")
    assert "+20.0% (no spread); must lie above +30%" in printed


def test_the_table_says_what_reuse1_reaches():
    numbers = {
        "fig9: name=reuse1": {"aggregate": 1.7, "edge": 0.8},
        "fig9: name=reuse1, round_robin=fixed": {"aggregate": 2, "edge": 0.5},
    }
    text = markdown(Reproduction.of(made_up_reproduction(numbers)))
    assert "reuse3 by +70.0% in aggregate and -20.0% in the 5% quantile" in text
    assert "turns by +100.0% in aggregate and -50.0% in the 5% quantile" in text


@pytest.mark.filterwarnings("error")
def test_the_figures_survive_missing_points():
    study = made_up_reproduction({})
    runs = [run if n % 2 else replace(run, measurements=[]) for n, run in enumerate(study)]
    with canvas.house_style():
        for each in (runs, [replace(run, measurements=[]) for run in study]):
            drawn = [p.draw() for p in paper_figures.paper_pictures(replace(study, runs=each))]
            assert [len(canvas.settled(figure).axes) for figure in drawn] == [2, 4, 4, 2, 2, 2]


@pytest.mark.filterwarnings("ignore:warmup_s")
@pytest.mark.filterwarnings("error:the figure")
def test_a_shrunken_reproduction_runs_continues_and_redraws(tmp_path, monkeypatch):
    blank = canvas.Rendered(b"<svg/>", b"", True)
    monkeypatch.setattr(page, "render", lambda picture: picture.draw() and blank)
    command = ["reproduce", "--quick", "--json", "--workers", "1", "--out", str(tmp_path)]
    command += [word for assignment in SHRUNKEN for word in ("--set", assignment)]
    done = CliRunner().invoke(app, command)
    assert done.exit_code == 0, done.stderr
    first = json.loads(done.stdout)
    assert first == json.loads((tmp_path / "claims.json").read_text())
    assert first["complete"]
    assert "warmup_s = 0" in first["method"][1]
    assert figure_names(tmp_path) == {"fig6", "fig7", "fig8", "fig9", "shared-fig7", "shared-fig8"}
    text, table = Parsed(tmp_path).text, (tmp_path / "claims.md").read_text()
    for claim in first["claims"]:
        assert f"{claim['verdict'].capitalize()}. {claim['statement']}" in text
        assert claim["statement"] in table

    monkeypatch.setattr(page, "render", lambda picture: blank)
    lost, *kept = sorted(tmp_path.glob("variants/*/drops/00001.*"))
    lost.unlink()
    ifco.report(tmp_path)
    assert "Incomplete." in Parsed(tmp_path).text
    written = [path.stat().st_mtime_ns for path in kept]
    overrides = dict(map(ifco.scenarios.loader.parse_assignment, SHRUNKEN))
    again = ifco.reproduce(quick=True, overrides=overrides, out=tmp_path, workers=1, progress=False)
    assert [claim.plain() for claim in again.claims] == first["claims"]
    assert [run.summary["digest"] for run in again] == [p["digest"] for p in first["points"]]
    assert [path.stat().st_mtime_ns for path in kept] == written
    assert "Incomplete." not in Parsed(tmp_path).text
