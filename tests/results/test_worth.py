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
from ifco.tools.report import tables
from ifco.tools.results.objects import RunResult, StudyResult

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


def made_up_worth(delivered, overrides):
    plan = loads.worth("small", delivered, ["greedy"], {"drops": 1, **overrides})
    runs = [
        RunResult(variant.scenario, [made_up_drop(40 * [each])])
        for variant, each in zip(plan.variants, delivered.values(), strict=True)
    ]
    return replace(plan.nothing_yet(), runs=runs)


def test_large_rates_are_in_megabits_in_every_table():
    # 40 terminals with 750 kB each in a second, on 3 sectors: 6 Mbit/s each, and 80 per sector.
    study = made_up_worth({"reuse1": 750_000, "local": 749_000}, {})
    assert study.rows(study.loads[0])[1:] == [
        ["reuse1", "80.0", "base", "", "6.00", "base", ""],
        ["local", "79.9", "+0%", "", "5.99", "+0%", ""],
    ]
    assert "Throughputs are in Mbit/s." in repr(study)
    for table in (study[0], StudyResult(study.variants, study.runs)):
        assert "6.00 Mbit/s" in repr(table)
    table = tables.study_metrics(study.summary)[0]
    assert (table.header[3], table.rows[0][3].text) == ("5% quantile throughput (Mbit/s)", "6.00")
    assert "800 kbit/s" in repr(made_up_worth({"reuse1": 100_000}, {})[0])


def test_the_notes_fit_the_schemes():
    alone = " ".join(made_up_worth({"reuse1": 9}, {}).assumptions())
    assert "has a coordinator" not in alone
    study = made_up_worth({"reuse1": 9, "global": 9, "priced": 9}, {"link.standard": "lte"})
    notes = " ".join(study.assumptions())
    assert "global sees the true channel at once" in notes
    assert "from fading, under: global." in notes


def test_schemes_that_fall_behind_are_named_by_load():
    plan = loads.worth("small", ["reuse1", "local"], [1e3, 2e3, 3e3], {"drops": 1})
    runs = [
        RunResult(variant.scenario, [made_up_drop([each], offered_bytes=100)])
        for variant, each in zip(plan.variants, [100, 95, 80, 91, 50, 60], strict=True)
    ]
    note = replace(plan.nothing_yet(), runs=runs).assumptions()[-1]
    assert note.endswith(": at 2 kbit/s by reuse1; at 3 kbit/s by all schemes.")
