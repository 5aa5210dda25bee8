"""A study warns of a key only if it acts on no variant."""

import pytest

from ifco.scenarios.loader import load
from ifco.scenarios.study_warnings import study_warnings
from ifco.tools.launch import loads, plan

KNEE = "scheme.priced_knee"


def warned_keys(study):
    return [text.split()[0] for text in study_warnings([v.scenario for v in study.variants])]


@pytest.mark.parametrize(
    ("vary", "overrides", "keys"),
    [
        ({"scheme.name": ["local", "priced"]}, {KNEE: 0.2}, set()),
        ({"scheme.name": ["local", "reuse1"]}, {KNEE: 0.2}, {KNEE}),
        ({"scheme.name": ["local", "priced"], KNEE: [0.1, 0.2]}, {}, set()),
        ({KNEE: [load("small").settings.scheme.priced_knee, 0.2]}, {}, {KNEE}),
        ({"link.standard": ["wimax", "lte"]}, {"link.cqi_period_s": 0.01}, set()),
        ({"link.standard": ["nr", "lte"]}, {"link.slots": 48}, {"link.slots"}),
    ],
)
def test_a_key_must_act_somewhere(vary, overrides, keys):
    assert set(warned_keys(plan.sweep("small", vary, None, overrides))) == keys


@pytest.mark.parametrize("preset", ["paper-shared", "nr-city", "lte-uma"])
def test_worth_on_a_preset_warns_only_of_wideband_cqis(preset):
    study = loads.worth(preset, None, [1e5, "greedy"], {"traffic.file_bytes": 3000})
    assert warned_keys(study) == ["link.cqi"] * (preset == "lte-uma")


def test_a_stored_study_warns_no_more_than_a_new_one(tmp_path):
    study = plan.compare("nr-city", ["reuse1", "priced"], None, {KNEE: 0.2})
    stored = [load(v.scenario.save(tmp_path / v.label)) for v in study.variants]
    assert study_warnings(stored) == []
