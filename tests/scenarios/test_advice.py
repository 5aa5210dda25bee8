"""Every message's advice names keys that exist, and following it ends the message."""

import ast
import re
from pathlib import Path

import pytest
from scenario_files import with_files

from ifco.scenarios import contents, keys
from ifco.scenarios.errors import InputError
from ifco.scenarios.loader import load
from ifco.scenarios.tables import PROFILE_NAMES

GEO = "lat,lon\n48,11\n48.01,11"
GRID = '{"crs": "EPSG:32632", "features": [{"type": "Point", "coordinates": [691000, 5334000]}]}'
TILTED = "angle,gain_db,vertical_db\n-20,-1,-20\n0,0,-9\n6,0,0\n12,0,-9\n180,-25,-25"
FLAT = "angle,gain_db\n0,0\n90,-15\n180,-25"
CURVES = "profile,snr,bler\n" + "".join(f"{name},0,50\n{name},1,1\n" for name in PROFILE_NAMES)
NUMBERED = "id,who,t,x,y\n1,a,0,0,0\n2,a,5,50,0\n3,a,9,90,0"
CROWDED = "x,y,az,net\n" + "".join(f"0,0,{10 * n},{n % 2}\n" for n in range(25))

# The words of a message, the files and settings that cause it, and each way to follow its advice:
# a setting, or a replacement in the first file.
ADVICE = [
    ("head them x_m", {"sites": "a,b\n0,0"}, ("a,b", "x_m,y_m"), ("a,b", "latitude,longitude")),
    ("name the columns in", {"sites": "a,b\n0,0"}, {"layout.columns": {"x": "a", "y": "b"}}),
    ("first row of headings", {"sites": "A,48.1,11.5"}, ("A", "name, latitude, longitude\nA")),
    ("layout.encoding", {"sites": "经度,纬度\n113,23".encode("gbk")}, {"layout.encoding": "gbk"}),
    (
        "layout.encoding",
        {"sites": "Название;Широта;Долгота\nА;55,7;37,6".encode("cp1251")},
        {"layout.encoding": "cp1251"},
    ),
    (
        "layout.encoding",
        {"trace": "время,широта,долгота\n0,55,37\n9,55.001,37".encode("cp1251")},
        {"layout.encoding": "cp1251"},
    ),
    ("layout.columns.height", {"sites": "x,y,hba,agl\n0,0,9,8"}, {"layout.columns.height": "agl"}),
    (
        "layout.columns.electrical_tilt",
        {"sites": "x,y,MTilt,LTE ETilt,NR ETilt\n0,0,1,2,3"},
        {"layout.columns.electrical_tilt": "NR ETilt"},
    ),
    (
        "layout.columns.mechanical_tilt",
        {"sites": "x,y,MTilt,Mech tilt\n0,0,1,2"},
        {"layout.columns.mechanical_tilt": "MTilt"},
    ),
    ("remove one", {"sites": "id;gps;coordinates\na;1 2;1 2"}, ("gps", "other")),
    ("remove one", {"trace": "date,Datum,t,x,y\n1,1,0,0,0"}, ("Datum", "other")),
    ("column alone", {"sites": "x,y,Tilt,ETilt\n0,0,7,4"}, {"layout.columns.tilt": "Tilt"}),
    ("names no unit", {"sites": "x,y,power\n0,0,40"}, ("power", "power (W)")),
    ("heading says (W)", {"sites": "x,y,power\n0,0,120"}, ("power", "power (W)")),
    ("antenna gain", {"sites": "x,y,power_dbm\n0,0,60"}, {"layout.columns.power": "-"}),
    (
        "m high",
        {"sites": "x,y,height\n0,0,310"},
        ("height", "height_ft"),
        {"layout.columns.height": "-"},
    ),
    ("point up", {"sites": "x,y,tilt\n0,0,-4"}, ("tilt", "uptilt")),
    ("point up", {"sites": "x,y,uptilt\n0,0,4"}, ("uptilt", "downtilt")),
    ("tenths", {"sites": "x,y,tilt\n0,0,40"}, ("tilt", "tilt (0.1 deg)")),
    (
        "face north",
        {"sites": "x,y,azimuth\n0,0,0\n0,0,2.1\n0,0,4.2"},
        ("azimuth", "azimuth_rad"),
        {"layout.columns.azimuth": "-"},
    ),
    ("out of the heading", {"sites": "x,y,height (new)\n0,0,9"}, (" (new)", "")),
    ("leaves no doubt", {"sites": "x;y;az\n0;0;35,215"}, (",", "/"), (",", ".")),
    ("vertical pattern", {"sites": "x,y,tilt\n0,0,4"}, {"antenna.vertical_beamwidth_deg": 10}),
    ("column vertical_db", {"pattern": FLAT, "antenna.tilt_deg": 4}, (FLAT, TILTED)),
    ("adds 4° to it", {"pattern": TILTED, "antenna.tilt_deg": 4}, {"antenna.tilt_deg": 0}),
    (
        "add to it",
        {"sites": "x,y,tilt\n0,0,6", "pattern": TILTED},
        ("tilt", "total_tilt"),
        ("tilt", "mechanical_tilt"),
    ),
    ("span only", {"sites": "x,y\n0,0\n25,11"}, ("x,y", "x_km,y_km")),
    (
        "look like degrees",
        {"sites": "x,y\n1.5,4.8\n1.6,4.9"},
        ("x,y", "longitude,latitude"),
        ("x,y", "x_km,y_km"),
        {"layout.epsg": 4326},
    ),
    ("metres need", {"sites": "lon,lat\n691000,5334000"}, ("lon,lat", "x_m,y_m")),
    ("either angle", {"sites": "id;geometry\na;11, 48"}, ("geometry", "lon_lat")),
    ("write W or E", {"sites": "lat,lon\n48N,11O"}, ("O", "E")),
    ("add a decimal place", {"sites": "x;y\n0;0\n1,400;700"}, ("1,400", "1,4000"), (",", "")),
    ("names its own grid", {"sites": GRID}, {"layout.epsg": 32632}),
    ("own unit", {"sites": "x_m,y_m\n300838,64618", "layout.epsg": 2263}, ("_m", "")),
    ("set layout.area", {"sites": GEO + "\n1,1"}, {"layout.area.south": 40}),
    ("choose an operator", {"sites": CROWDED}, {"layout.filter.net": 1}),
    (
        "where on Earth",
        {"positions": GEO, "sites": "x,y\n649000,5318000"},
        {"layout.epsg": 32632},
    ),
    (
        "where on Earth",
        {"positions": GEO, "sites": "x,y\n0,0"},
        {"layout.origin": {"latitude": 48, "longitude": 11}},
    ),
    ("move the file", {"positions": "x,y\n690100,5"}, {"terminals.offset_x_m": -690_000}),
    (
        "look like degrees",
        {"positions": "x,y\n11.001,48.001"},
        {"terminals.coordinates": "degrees"},
        {"terminals.coordinates": "metres"},
    ),
    (
        "all positions lie within",
        {"trace": "t,x,y\n0,11,48\n9,11.001,48", "terminals.coordinates": "metres"},
        {"terminals.coordinates": "degrees"},
    ),
    ("no time", {"trace": "w,x,y\n0,0,0"}, ("w", "time_s"), {"terminals.columns.time": "w"}),
    ("time_ms", {"trace": "t,x,y\n170000000000,0,0"}, ("t", "time_ms")),
    ("no doubt", {"trace": "t,x,y\n1/2/24 9:00,0,0\n2/2/24 9:00,9,0"}, ("/2/24", " Feb 2024")),
    ("is not a time", {"trace": "t,x,y\n1:2:x,0,0"}, ("1:2:x", "2024-01-31 12:30:05")),
    ("first row of headings", {"trace": "0 1 9 9\n5 1 0 9"}, ("0 1", "time_s id x_m y_m\n0 1")),
    ("first row of headings", {"trace": "0,a,9,9"}, ("0,a", "time_s, id, x_m, y_m\n0,a")),
    (
        "one row each",
        {"trace": NUMBERED},
        {"terminals.columns.name": "who"},
        {"terminals.columns.name": "-"},
    ),
    (
        "name their ids",
        {"trace": "t,who,x,y\n0,a,0,0\n0,b,90,0\n9,a,1,0\n9,b,91,0"},
        {"terminals.columns.name": "who"},
    ),
    (
        "is there while",
        {"trace": "t,id,x,y\n0,a,0,0\n1,a,9,0\n60,b,0,0"},
        {"terminals.trace_start_s": 60},
    ),
    ("not applied", {"sites": "x,y,height,Units\n0,0,90,feet"}, ("height", "height (ft)")),
    ("0 dBm", {"sites": "x,y,power_dbm\n0,0,0\n"}, (",0\n", ",\n")),
    ("ends at 60°", {"pattern": "angle,db\n0,0\n30,-3\n60,-12"}, ("-12", "-12\n180,-25")),
    ("peaks at 50", {"pattern": "angle,gain\n0,50\n90,8\n180,2"}, ("50\n90,8", "17\n90,9")),
    ("attenuation_db", {"pattern": "angle,db\n0,0\n90,12\n180,25"}, ("db", "attenuation_db")),
    ("is linear", {"pattern": "angle,gain (linear)\n0,50\n90,2\n180,0.1"}, (" (linear)", "_db")),
    (
        "is linear",
        {"pattern": "angle,gain\n0,1\n90,0.1\n180,0.01"},
        ("gain\n0,1\n90,0.1\n180,0.01", "gain_db\n0,0\n90,-10\n180,-20"),
    ),
    ("add (dB)", {"pattern": "angle,gain\n0,17\n90,2\n180,0"}, ("gain", "gain (dB)")),
    ("not linear", {"pattern": "angle,gain_db\n0,1\n90,0.2\n180,0.1"}, (",0.", ",-1")),
    (
        "to the side",
        {"pattern": "angle,db\n0,-15\n90,0\n180,-15\n270,-25"},
        ("0,-15\n90,0", "0,0\n90,-15"),
    ),
    ("angle_rad", {"pattern": "angle,db\n0,0\n1.5,-15\n3,-25"}, ("angle", "angle_rad")),
    ("off the horizon", {"pattern": TILTED.replace("\n6,", "\n90,")}, ("\n90,", "\n6,")),
    ("is mirrored", {"pattern": TILTED.replace("-20,-1,-20\n", "")}, ("\n6", "\n-20,-1,-20\n6")),
    (
        "only one",
        {"pattern": "Name,Pattern\nA,{0}\nB,{0}".format("1 0 0 3 0 0 90 9 180 20 0")},
        ("\nB", "\n# B"),
    ),
    ("need a %", {"bler": CURVES}, ("bler", "bler %")),
]


def said(folder, given):
    """The warnings, and whether the scenario was refused instead."""
    files = {key: value for key, value in given.items() if "." not in key}
    settings = {key: value for key, value in given.items() if "." in key}
    try:
        return " ".join(with_files(folder, settings, **files).warnings), False
    except InputError as error:
        return str(error), True


@pytest.mark.parametrize("case", ADVICE, ids=lambda case: case[0])
def test_following_the_advice_works(tmp_path, case):
    words, given, *remedies = case
    before, _ = said(tmp_path, given)
    assert words in before
    for remedy in remedies:
        if isinstance(remedy, tuple):
            kind, text = next(iter(given.items()))
            remedy = {kind: text.replace(*remedy)}
        else:
            assert all(key.removesuffix(".south").removesuffix(".net") in before for key in remedy)
        after, refused = said(tmp_path, given | remedy)
        assert not refused, after
        assert words not in after


def test_the_readers_name_only_keys_that_exist():
    source = Path(contents.__file__)
    named = {
        key
        for path in [source, *source.parent.glob("readers/*.py")]
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
        for key in re.findall(r"\b(?:layout|terminals|antenna|radio|link)(?:\.\w+)+", node.value)
    }
    assert len(named) > 15
    assert {k for k in named if not any(f"{f}.".startswith(f"{k}.") for f in keys.FIELDS)} == set()


@pytest.mark.parametrize(
    ("key", "text"), [("layout.sites_file", "x,y\n0,0"), ("terminals.trace_file", NUMBERED)]
)
def test_files_need_a_stated_association(tmp_path, key, text):
    def warns(scenario):
        return any("terminals.association is inherited" in line for line in scenario.warnings)

    (path := tmp_path / "file.csv").write_text(text)
    inherited = load("small", {key: path})
    assert warns(inherited)
    assert warns(load("lte-uma", {key: path, "terminals.keep_place": False}))
    assert not warns(load("nr-city", {key: path}))
    for value in ("geometric", "best-server"):
        assert not warns(inherited.with_overrides({"terminals.association": value}))
    assert not warns(load(inherited.save(tmp_path / "saved")))


def test_a_name_settles_what_may_be_bonnmotion(tmp_path):
    (path := tmp_path / "late.movements").write_text("0 1 2\n1 50 6")
    assert "end its name in .movements" in said(tmp_path, {"trace": path.read_text()})[0]
    assert load("small", {"terminals.trace_file": path}).traces().names == ("0", "1")


@pytest.mark.parametrize("name", ["Old\u00a0town", "Town 📡", "👩\u200d🔬 lab", "a\u202fb\u3000c"])
def test_a_scenarios_name_is_any_line_of_text(tmp_path, name):
    (path := tmp_path / "named.toml").write_text(f'name = "{name}"', encoding="utf-8")
    assert load(load(path).save(tmp_path / "saved")).name == name
