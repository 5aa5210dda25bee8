import numpy as np
import pytest
from outside_data import outside
from scenario_files import refusal, with_files

from ifco.scenarios.loader import load

GEO_SITES = "lat,lon\n48,11"
# At 48° N a thousandth of a degree is 74.625 m to the east and 111.190 m to the north.
NORTH_EAST_M = pytest.approx([74.625, 111.190], abs=0.01)


def tracks(scenario):
    """Each terminal's waypoints as (time, x, y, present)."""
    traces = scenario.traces()
    rows = np.column_stack([traces.time_s, traces.xy_m, traces.present]).round(4)
    parts = np.split(rows, traces.first[1:-1])
    return {name: list(map(tuple, p.tolist())) for name, p in zip(traces.names, parts, strict=True)}


def fcd(*steps, head=""):
    body = "".join(f'<timestep time="{time}">\n{inner}</timestep>\n' for time, inner in steps)
    return f"{head}<fcd-export>\n{body}</fcd-export>"


def car(x, y=0, name="a", tag="vehicle"):
    return f'<{tag} id="{name}" x="{x}" y="{y}" speed="3"/>'


def test_positions_share_the_plane_of_the_sites(tmp_path):
    scenario = with_files(tmp_path, sites=GEO_SITES, positions="UE,Lon,Lat\n=1+1,11.001,48.001")
    assert scenario.positions().names == ("=1+1",)
    assert scenario.positions().xy_m[0] == NORTH_EAST_M
    assert scenario.points(tmp_path / "positions.csv")[0][0] == NORTH_EAST_M


def test_degrees_are_centred_on_the_hexagons(tmp_path):
    scenario = with_files(tmp_path, positions="lat,lon\n47.999,10.999\n48,11\n48.001,11.001")
    assert scenario.positions().xy_m[2] == NORTH_EAST_M


def test_metres_can_be_moved(tmp_path):
    offset = {"terminals.offset_x_m": -690_000, "terminals.offset_y_m": 10}
    text = "x,y\n690100,5"
    assert with_files(tmp_path, offset, positions=text).positions().xy_m.tolist() == [[100, 15]]
    assert "row 2: more than 50 km away" in refusal(with_files, tmp_path, positions=text)
    assert "km beyond" in with_files(tmp_path, positions="x,y\n20000,0").warnings[0]


def test_coordinates_that_do_not_fit_the_sites(tmp_path):
    assert "swapped" in refusal(with_files, tmp_path, sites=GEO_SITES, positions="lat,lon\n11,48")
    assert "layout.origin" in refusal(with_files, tmp_path, sites="x,y\n0,0", positions=GEO_SITES)
    files = {"sites": GEO_SITES, "positions": "x,y\n11.001,48.001"}
    assert "look like degrees" in refusal(with_files, tmp_path, **files)
    stated = with_files(tmp_path, {"terminals.coordinates": "degrees"}, **files)
    assert stated.positions().xy_m[0] == NORTH_EAST_M
    far = {"terminals.hotspots": [{"x_m": 0, "y_m": 0}, {"x_m": 1e6, "y_m": 0}]}
    assert "terminals.hotspots, entry 2: more than" in refusal(load, "small", far)


def test_probe_points_are_never_skipped(tmp_path):
    (path := tmp_path / "points.csv").write_text("name,x_m,y_m\nA,1.5,2.5\nB,,")
    assert "row 3" in refusal(load("small").points, path)
    path.write_bytes("x_m;y_m\n1,5;2,5".encode("cp1252") + b"\n# Caf\xe9")
    assert load("small").points(path)[0].tolist() == [[1.5, 2.5]]


def test_a_csv_trace_with_terminals_that_come_and_go(tmp_path):
    text = "t,id,x,y\n100,a,0,0\n101,b,5,5\n102,a,20,0\n102,a,20,0\n103,c,7,7\n104,b,5,9\n110,a,9,0"
    assert tracks(with_files(tmp_path, {"terminals.trace_gap_s": 5}, trace=text)) == {
        "a": [(0, 0, 0, 1), (2, 20, 0, 0), (10, 9, 0, 1)],
        "b": [(1, 5, 5, 1), (4, 5, 9, 0)],
        "c": [(3, 7, 7, 1)],
    }
    later = with_files(tmp_path, {"terminals.trace_start_s": 108}, trace=text)
    assert tracks(later)["a"] == [(-8, 0, 0, 1), (-6, 20, 0, 1), (2, 9, 0, 1)]
    assert "ends at 2 s and the run at 3.5 s" in later.warnings[-1]


@pytest.mark.parametrize(
    ("heading", "first", "second"),
    [
        ("time_ms", "1000", "3500"),
        ("Time", "00:59:59", "01:00:01,5"),
        ("timestamp", "2024-01-31T23:59:59Z", "2024-02-01 01:00:01.5+01:00"),
        ("timestep_time", "0,0", "2,5"),
    ],
)
def test_times_as_people_write_them(tmp_path, heading, first, second):
    text = f"{heading};vehicle_id;vehicle_x;vehicle_y\n{first};a;0;0\n{second};a;50;0"
    assert with_files(tmp_path, trace=text).traces().time_s.tolist() == [0, 2.5]


def test_sumo_vehicles_and_persons_are_there_while_listed(tmp_path):
    walker = car(5, 5, tag="person")
    steps = [(0, car(0)), (1, car(10) + walker), (2, walker), (3, car(70)), (4, car(80))]
    assert tracks(with_files(tmp_path, trace=fcd(*steps))) == {
        "a": [(0, 0, 0, 1), (1, 10, 0, 0), (3, 70, 0, 1), (4, 80, 0, 1)],
        "person a": [(1, 5, 5, 1), (2, 5, 5, 0)],
    }


def test_sumo_in_degrees(tmp_path):
    text = fcd((0, car(11.001, 48.001)), head='<!-- <fcd-output.geo value="true"/> -->')
    assert with_files(tmp_path, sites=GEO_SITES, trace=text).traces().xy_m[0] == NORTH_EAST_M


def test_ns2_nodes_arrive_wait_turn_stop_and_jump(tmp_path):
    script = """# made for this test
    $node_(10) set X_ 1.0
    $node_(10) set Y_ 2.0
    $node_(2) set X_ 0.0
    $node_(2) set Y_ 0.0
    $node_(2) set Z_ 0.0
    $god_ set-dist 2 10 1
    $ns_ at 1.0 "$node_(2) setdest 30.0 40.0 10.0"
    $ns_ at 8.0 "$node_(2) setdest 130.0 40.0 10.0" ;# cut short
    $ns_ at 10.0 "$node_(2) setdest 50.0 0.0 4.0"
    $ns_ at 15.0 "$node_(2) setdest 0.0 0.0 0.0"
    $ns_ at 3.0 "$node_(10) set X_ 500.0"
    $ns_ at 3.0 "$node_(10) set Y_ 600.0"
    """
    scenario = with_files(tmp_path, trace=script)
    found = {name: [point[:3] for point in path] for name, path in tracks(scenario).items()}
    assert list(found) == ["2", "10"]
    assert found["2"] == [
        (0, 0, 0),
        (1, 0, 0),
        (6, 30, 40),
        (8, 30, 40),
        (10, 50, 40),
        (15, 50, 20),
    ]
    assert found["10"] == [(0, 1, 2), (3, 1, 2), (3, 500, 2), (3, 500, 600)]
    assert scenario.traces().present.all()


@pytest.mark.parametrize("text", ["0.0 1 2 4.0 5 6\n0 7 8\n", "#3D\n0 1 2 9 4 5 6 9\n0 7 8 9"])
def test_bonnmotions_own_format(tmp_path, text):
    expected = {"0": [(0, 1, 2, 1), (4, 5, 6, 1)], "1": [(0, 7, 8, 1)]}
    assert tracks(with_files(tmp_path, trace=text)) == expected


START = "$node_(0) set X_ 0\n$node_(0) set Y_ 0\n"
GO = '$ns_ at {} "$node_(0) setdest {} 9 {}"\n'
BROKEN = {
    "row 4: time runs backwards for terminal '0'": "t,x,y\n1,0,0\n2,9,0\n0,500,0\n1.5,509,0",
    "row 3: terminal '0' is in two places": "t,x,y\n2,0,0\n2,90,0\n3,1,0\n3,91,0",
    "row 2: '31/2/2024 10:00' in column 't' is not a time": "t,x,y\n31/2/2024 10:00,0,0",
    "found no time": "id,x,y\na,0,0",
    "no terminal of terminals.trace_file is there": "t,id,x,y\n0,a,0,0\n1,a,9,0\n60,b,0,0",
    "line 4: time runs backwards for node 0": START + GO.format(5, 9, 1) + GO.format(4, 9, 1),
    "line 3: the speed is negative": START + GO.format(5, 9, -1),
    "line 3: '#N/A' is not a number": START + GO.format(5, "#N/A", 1),
    "line 3: not a movement command": START + GO.format(5, "", 1),
    "line 1: node 0 has no `set X_`": GO.format(5, 9, 1),
    "line 2: 4 numbers are not groups": "0 1 2\n0 1 2 3",
    "needs a first row of headings": "0 1 2\n1 5 6",
    "line 5: time runs backwards": fcd((1, car(0)), (0, car(9, name="b"))),
    "line 3: this vehicle has no y": fcd((0, '<vehicle id="a" x="1"/>')),
    "cut off or malformed": fcd((0, car(0)))[:-5],
    "'routes' is not floating-car data": "<routes/>",
    "no vehicle or person": fcd((0, "")),
    "entities, which are not expanded": fcd((0, car("&e;")), head='<!DOCTYPE f [<!ENTITY e "1">]>'),
}


@pytest.mark.parametrize("cause", BROKEN)
def test_broken_traces(tmp_path, cause):
    assert cause in refusal(with_files, tmp_path, trace=BROKEN[cause])


def test_a_real_sumo_trace():
    traces = load("small", {"terminals.trace_file": outside("traces/sumo_fcd.xml")}).traces()
    assert len(traces.names) == 26


def test_a_real_bonnmotion_trace_arrives_when_its_comments_say():
    path = outside("traces/bonnmotion.ns_movements")
    arrivals_s = [
        float(line.split()[3]) for line in path.read_text().splitlines() if line[0] == "#"
    ]
    traces = load("small", {"terminals.trace_file": path}).traces()
    assert traces.names == ("0",)
    assert traces.time_s[1:-1:2] == pytest.approx(arrivals_s)


@pytest.mark.parametrize(
    "text",
    [
        "x,y,date,time\n0,0,2020-01-01,23:59:55\n9,0,2020-01-02,0:00:05",
        "x,y,Timestamp\n0,0,2019.12.16_13.40.55\n9,0,2019.12.16_13.41.05",
        "x,y,time_ms\n0,0,1700000000000\n9,0,1700000010000",
    ],
)
def test_times_of_loggers(tmp_path, text):
    assert with_files(tmp_path, trace=text).traces().time_s.tolist() == [0, 10]


def test_wrong_units_in_a_trace_do_not_pass_in_silence(tmp_path):
    text = "x,y,time\n0,0,170000000000\n9,0,170000010000"
    assert "need the heading time_ms" in refusal(with_files, tmp_path, trace=text)
    scenario = with_files(tmp_path, trace="time,x,y\n0,0,0\n1,1000,0\n10,1000,9")
    assert "row 3: reached at 3,600 km/h" in " ".join(scenario.warnings)
