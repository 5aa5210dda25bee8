"""Antenna patterns and error curves."""

import math

import pytest
from scenario_files import refusal, with_files

from ifco.scenarios.tables import PROFILE_NAMES

PLANET = """NAME Panel
GAIN 15.5{}
TILT ELECTRICAL
HORIZONTAL 4
0 0.0
90 12.5
180 25
270 14
VERTICAL 3
0 1
10 0
350 12
"""


def points(cut):
    return dict(zip(cut.angle_deg.tolist(), cut.gain_db.tolist(), strict=True))


@pytest.mark.parametrize(("unit", "peak_dbi"), [("", 17.65), (" dBd", 17.65), (" dBi", 15.5)])
def test_a_planet_file_counts_clockwise_and_downwards(tmp_path, unit, peak_dbi):
    pattern = with_files(tmp_path, pattern=PLANET.format(unit)).antenna_pattern()
    assert pattern.peak_dbi == pytest.approx(peak_dbi)
    assert points(pattern.horizontal) == {-180: -25, -90: -12.5, 0: 0, 90: -14}
    assert points(pattern.vertical) == {-10: -12, 0: -1, 10: 0}


@pytest.mark.parametrize(
    ("text", "peak_dbi"),
    [
        ("angle_deg,gain_dbi\n0,17\n60,8\n180,-3", 17),
        ("Azimuth;Gain (dBd)\n-180;-5,15\n-60;5,85\n0;14,85\n60;5,85\n180;-5,15", 17),
        ("angle,gain_db\n0,0\n60,-9\n180,-20\n300,-9\n360,0", math.nan),
        ("angle,attenuation_db\n0,0\n60,9\n180,20", math.nan),
    ],
)
def test_one_pattern_in_several_tables(tmp_path, text, peak_dbi):
    pattern = with_files(tmp_path, pattern=text).antenna_pattern()
    assert pattern.peak_dbi == pytest.approx(peak_dbi, nan_ok=True)
    assert points(pattern.horizontal) == pytest.approx({-180: -20, -60: -9, 0: 0, 60: -9})
    assert pattern.vertical is None


def test_the_planes_of_a_table_may_have_different_angles(tmp_path):
    text = "angle,horizontal_db,vertical_db\n-10,,-8\n0,0,0\n10,,-6\n90,-15,\n180,-20,"
    pattern = with_files(tmp_path, pattern=text).antenna_pattern()
    assert points(pattern.horizontal) == {-180: -20, -90: -15, 0: 0, 90: -15}
    assert points(pattern.vertical) == {-10: -8, 0: 0, 10: -6}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("angle,gain\n0,0\n90,12\n180,25", "strongest backwards"),
        ("angle,gain\n0,0\n90,-12\n360,-3", "row 4: '360' in column 'angle' repeats"),
        ("angle,gain\n0,0\n90,\n180,-9", "row 3: the empty cell"),
        ("angle,gain\n0,0", "at least three angles"),
        ("a,b\n0,0", "needs the columns angle_deg"),
        (PLANET.format("").replace("350 12\n", ""), "2 of its 3 lines"),
        (PLANET.format("").replace("12.5", "x"), "line 6: 'x'"),
    ],
)
def test_broken_patterns(tmp_path, text, cause):
    assert cause in refusal(with_files, tmp_path, pattern=text)


LONG = "profile,sinr_db,bler\n" + "".join(
    f"{name},{n + 1},0.01\n{name},{n},0.5\n" for n, name in enumerate(PROFILE_NAMES)
)
WIDE = "\n".join(
    [";".join(["SNR (dB)", *(f"{name.lower().replace(' ', '-')} (%)" for name in PROFILE_NAMES)])]
    + [
        ";".join([str(s), *({0: "50", 1: "1,0"}.get(s - n, "") for n in range(6))])
        for s in range(7)
    ]
)


@pytest.mark.parametrize("text", [LONG, WIDE], ids=["long", "wide"])
def test_error_curves_by_row_or_by_column(tmp_path, text):
    table = with_files(tmp_path, bler=text).bler_table()
    assert tuple(table) == PROFILE_NAMES
    for n, curve in enumerate(table.values()):
        assert (curve.sinr_db.tolist(), curve.bler.tolist()) == ([n, n + 1], [0.5, 0.01])


def test_noise_in_a_curve_is_levelled(tmp_path):
    scenario = with_files(tmp_path, bler=LONG + "QPSK 1/2,2,0.012\nQPSK 1/2,3,0")
    assert scenario.bler_table()["QPSK 1/2"].bler.tolist() == [0.5, 0.01, 0.01, 0]
    assert "levelled" in scenario.notes()[-1]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (LONG + "QPSK 1/2,9,0.9", "row 14: '0.9' in column 'bler' rises"),
        (LONG + "QPSK 1/2,-9,90", "row 14: '90' in column 'bler' must be from 0 to 1"),
        (LONG + "QPSK 1/2,0,0.4", "comes twice"),
        (LONG + "BPSK,0,0.4", "row 14: 'BPSK'"),
        (LONG.replace("0.01", "0.5"), "never falls"),
        (LONG.replace("64QAM 3/4,5,0.5\n", ""), "fewer than two points for '64QAM 3/4'"),
        (WIDE.replace("qpsk-3/4", "qpsk"), "missing: 'QPSK 3/4'"),
    ],
)
def test_broken_error_curves(tmp_path, text, cause):
    assert cause in refusal(with_files, tmp_path, bler=text)


@pytest.mark.parametrize("sign", ["", "-"])
def test_both_planes_of_a_half_table_are_mirrored(tmp_path, sign):
    text = f"angle;h_db;v_db\n0;0;0\n{sign}10;-1;-12\n{sign}180;-25;-30"
    pattern = with_files(tmp_path, pattern=text).antenna_pattern()
    assert points(pattern.horizontal) == {-180: -25, -10: -1, 0: 0, 10: -1}
    assert points(pattern.vertical) == {-180: -30, -10: -12, 0: 0, 10: -12}


ATOLL = "2 0 0 4 0 0 90 12.5 180 25 270 14 1 0 3 0 1 10 0 350 12 0"


@pytest.mark.parametrize(
    "text",
    [
        f"Name,Gain (dBi),Manufacturer,Pattern\nPanel,15.5,Nobody,{ATOLL}",
        f"Name\tGain (dBd)\tPattern\tPattern Electrical Tilt (°)\nP\t13.35\t{ATOLL}\t10",
        f"Nom;Gain;Diagramme\nP;15,5;{ATOLL.replace('.', ',')}",
    ],
)
def test_atolls_table_gives_what_the_planet_file_does(tmp_path, text):
    atoll = with_files(tmp_path, pattern=text).antenna_pattern()
    planet = with_files(tmp_path, pattern=PLANET.format(" dBi")).antenna_pattern()
    assert atoll.peak_dbi == pytest.approx(planet.peak_dbi)
    assert points(atoll.horizontal) == points(planet.horizontal)
    assert points(atoll.vertical) == points(planet.vertical)
