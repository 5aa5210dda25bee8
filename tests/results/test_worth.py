"""Schemes over load, against the best that needs no coordinator."""

import json
from dataclasses import replace

import pytest
from made_up_drops import TINY, made_up_drop
from study_probe import flags
from typer.testing import CliRunner

import ifco
from ifco.tools.cli.app import app
from ifco.tools.launch import loads
from ifco.tools.results.objects import RunResult

SETTINGS = {key: value for key, value in TINY.items() if key != "scheme.name"}


def test_the_mean_and_the_edge_each_have_the_best_uncoordinated_scheme_as_baseline():
    delivered = {"reuse1": [10, 990], "reuse3": [100, 400], "utility": [150, 1050]}
    plan = loads.worth("small", delivered, ["greedy"], {"drops": 1})
    runs = [
        RunResult(variant.scenario, [made_up_drop(20 * each)])
        for variant, each in zip(plan.variants, delivered.values(), strict=True)
    ]
    study = replace(plan.nothing_yet(), runs=runs)
    utility = study.summary[2]
    assert utility["gains"]["sector_throughput_bps"] == pytest.approx(0.2)
    assert utility["gains"]["quantile_5_bps"] == pytest.approx(0.5)
    table = study.to_pandas("metrics").set_index(["label", "metric"])["baseline"]
    assert table["utility at greedy", "sector_throughput_bps"] == "reuse1 at greedy"
    assert table["utility at greedy", "quantile_5_bps"] == "reuse3 at greedy"
    assert "flatters coordination" in repr(study)


def test_the_usual_loads_follow_what_reuse1_carries():
    plan = loads.worth("small", ["reuse1"], None, SETTINGS)
    greedy = ifco.run(plan.variants[-1].scenario, overrides={"drops": 1}, processes=1).summary
    mean_bps = greedy["aggregate_throughput_bps"] / greedy["terminals"]
    rates = [variant.settings["traffic.rate_bps"] / mean_bps for variant in plan.variants[:-1]]
    assert rates == pytest.approx([0.15, 0.4, 0.8], rel=0.15)
    assert plan.variants[0].scenario.settings.drops == 8


def test_the_command_saves_what_it_prints_and_draws_it(tmp_path):
    words = ["--schemes=distributed,reuse1", "--loads=2e5,1e5,greedy", f"--out={tmp_path}"]
    words += flags(SETTINGS | {"drops": 2, "traffic.file_bytes": 3000})
    result = CliRunner().invoke(app, ["worth", "small", *words, "--workers=1", "--json"])
    summary = json.loads(result.stdout)
    assert summary == ifco.load_result(tmp_path).summary
    assert [row["baseline"] for row in summary[::2]] == [
        f"reuse1 at {load}" for load in ("200 kbit/s", "100 kbit/s", "greedy")
    ]
    assert {path.stem for path in tmp_path.glob("figures/*.svg")} == {"worth", "trade-off"}
    assert max(map(len, repr(ifco.load_result(tmp_path)).splitlines())) <= 80


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"schemes": ["utility"]}, "one without a coordinator"),
        ({"loads_bps": [-1]}, "--loads: traffic.rate_bps must be above 0"),
        ({"loads_bps": 5}, "must be a list"),
        ({"loads_bps": [1e5, 100_000]}, "twice"),
        ({"overrides": {"traffic.rate_bps": 1}}, "--loads"),
    ],
)
def test_refusals(arguments, cause):
    with pytest.raises(ifco.InputError, match=cause):
        ifco.worth("small", **arguments)
