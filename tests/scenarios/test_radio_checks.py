import pytest

from ifco.scenarios.errors import InputError
from ifco.scenarios.loader import load, presets


@pytest.mark.parametrize("preset", presets())
def test_no_preset_has_a_key_that_cannot_act(preset, tmp_path):
    scenario = load(preset)
    for loaded in scenario, load(scenario.save(tmp_path)):
        assert not [text for text in loaded.warnings if "no effect" in text or "made for" in text]


@pytest.mark.parametrize(
    ("preset", "key", "value", "cause"),
    [
        ("small", "radio.max_floors", 5, "no effect while radio.indoor_share is 0"),
        ("small", "terminals.indoor_speed_kmh", 3, "no effect while radio.indoor_share is 0"),
        ("small", "radio.los_shadowing_db", 3, "no effect while radio.path_loss is"),
        ("small", "radio.vehicle_loss_db", 3, "no effect while radio.vehicle_share is 0"),
        ("small", "antenna.tilt_deg", 3, "no effect without antenna.vertical_beamwidth_deg"),
        ("small", "antenna.column_spacing_wavelengths", 1, "while antenna.column_elements is 1"),
        ("itu-sma", "radio.high_loss_share", 1, "no effect while radio.building_loss is"),
        ("3gpp-uma", "radio.indoor_loss_db", 10, "no effect while radio.building_loss is"),
        ("3gpp-uma", "radio.street_width_m", 10, "no effect while radio.path_loss is"),
        ("3gpp-uma", "radio.max_floors", 9, "25.5 m high, above the 22.5 m"),
        ("3gpp-rma", "radio.carrier_hz", 60e9, "outside the 0.5 to 30 GHz"),
    ],
)
def test_warnings_name_the_key_and_the_cause(preset, key, value, cause):
    (warning,) = set(load(preset, {key: value}).warnings) - set(load(preset).warnings)
    assert key in warning
    assert cause in warning


def test_inherited_keys_give_way_silently():
    assert load("3gpp-uma", {"radio.indoor_share": 0}).warnings == load("3gpp-uma").warnings


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        ({"radio.max_floors": 2}, r"radio.min_floors \(4\) cannot exceed radio.max_floors \(2\)"),
        ({"radio.path_loss": "erceg-b"}, r"radio.max_floors \(8\) needs .* radio.path_loss"),
        ({"terminals.height_m": 1}, "terminals.height_m .* needs more than 1 m"),
        ({"terminals.keep_place": True, "terminals.trace_file": "a.csv"}, "cannot be combined"),
    ],
)
def test_contradictions_are_refused(overrides, cause):
    with pytest.raises(InputError, match=cause):
        load("3gpp-uma", overrides)
