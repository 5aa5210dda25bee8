"""Each standard's defaults, and the settings that it refuses or ignores."""

import pytest

from ifco.agents.coordination.registry import SCHEMES, scheme_class
from ifco.agents.system import check
from ifco.scenarios.errors import InputError
from ifco.scenarios.loader import load, presets
from ifco.scenarios.scenario import Scenario
from ifco.scenarios.standards import PERMIT_SCHEMES

LTE, NR = {"link.standard": "lte"}, {"link.standard": "nr"}
CARRIERS = [{"link.standard": "wimax"}, LTE, NR, NR | {"link.subcarrier_hz": 15e3}]


def test_a_standard_brings_its_defaults_and_stated_values_stay():
    found = [load("small", carrier).settings for carrier in CARRIERS]
    assert [s.link.frame_s for s in found] == [0.005, 0.001, 0.0005, 0.001]
    assert [s.link.harq_channels for s in found] == [16, 8, 16, 16]
    assert [s.link.backhaul_frames for s in found] == [4, 10, 20, 10]
    assert [s.execution.step_frames for s in found] == [4, 6, 8, 6]
    changed = load("small", {"link.harq_channels": 16, "link.cqi_delay_s": 0.002})
    settings = changed.with_overrides(LTE).settings
    assert (settings.link.harq_channels, settings.execution.step_frames) == (16, 2)


@pytest.mark.parametrize("stored", CARRIERS)
def test_a_stored_scenario_comes_back_and_takes_any_other_standard(stored, tmp_path):
    own = {"warmup_s": 1.0, "link.packing_header_bytes": 5}
    scenario = load("small", own | stored)
    path = scenario.save(tmp_path)
    assert load(path) == Scenario.from_wire(scenario.to_wire()) == scenario
    for carrier in CARRIERS:
        other = {"link.subcarrier_hz": 30e3} | carrier
        assert load(path, other).settings == load("small", own | other).settings
        assert load(path, other).warnings == []


def test_no_preset_warns_and_each_takes_nr():
    for name in presets():
        assert [text for text in load(name).warnings if "link." in text] == []
        assert load(name, NR).settings.link.frame_s == 0.0005


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        (LTE | {"radio.bandwidth_hz": 40e6}, ["radio.bandwidth_hz", "link.standard", "15, 20 MHz"]),
        (
            NR | {"radio.bandwidth_hz": 100e6, "link.subcarrier_hz": 15e3},
            ["radio.bandwidth_hz", "link.subcarrier_hz", "40, 50 MHz"],
        ),
        (NR | {"link.subcarrier_hz": 60e3}, ["link.subcarrier_hz", "15000 or 30000"]),
        (LTE | {"link.frame_s": 0.005}, ["link.frame_s", "0.001", "link.standard"]),
        (LTE | {"execution.step_frames": 7}, ["execution.step_frames", "link.cqi_delay_s", "6 fr"]),
        ({"link.backhaul_s": 0.01}, ["execution.step_frames", "link.backhaul_s"]),
        (
            LTE | {"radio.bandwidth_hz": 1.4e6, "scheme.partitions": 8},
            ["radio.bandwidth_hz", "6 blocks", "8 partitions"],
        ),
        (
            NR | {"link.downlink_share": 0.1, "link.data_elements": 48, "link.subbands": 24},
            ["link.subbands", "headers"],
        ),
    ],
)
def test_what_makes_no_sense_is_refused_with_its_keys(overrides, words):
    with pytest.raises(InputError) as refusal:
        check(load("small", overrides))
    assert [word for word in words if word not in str(refusal.value)] == []


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"link.scheduler": "round-robin"}, "link.scheduler has no effect"),
        ({"terminals.antennas": 1}, "terminals.antennas has no effect"),
        ({"radio.bandwidth_hz": 20e6}, "only sets the noise"),
        ({"scheme.partitions": 48}, "only 75%"),
        (LTE | {"link.slots": 100}, "link.slots has no effect"),
        (LTE | {"link.downlink_share": 0.5}, "link.downlink_share has no effect"),
        (LTE | {"link.cqi": "wideband"}, "hides that interference differs"),
        ({"traffic.rate_bps": 3e5}, "traffic.rate_bps has no effect while traffic.model is"),
        ({"traffic.model": "constant", "traffic.file_bytes": 9}, "traffic.file_bytes has no"),
        (LTE | {"link.harq_channels": 2, "terminals.per_sector": 2}, "only 50%"),
        (LTE | {"link.scheduler": "round-robin"}, "link.scheduler has no effect"),
        (NR | {"scheme.name": "ffr", "scheme.round_robin": "fixed"}, "scheme.round_robin has no"),
    ],
)
def test_what_cannot_act_gets_one_warning(overrides, words):
    [warning] = load("small", overrides).warnings
    assert words in warning


def test_the_list_of_schemes_with_permits_is_true():
    classes = {name: scheme_class(load("small", {"scheme.name": name})) for name in SCHEMES}
    assert {name for name, made in classes.items() if made.gives_permits} == set(PERMIT_SCHEMES)
