import numpy as np
import pyproj
import pytest
from outside_data import outside
from scenario_files import refusal, with_files

from ifco.channel.network import build_network
from ifco.scenarios import limits
from ifco.scenarios.loader import load
from ifco.scenarios.readers.projection import Plane

GEOD = pyproj.Geod(ellps="WGS84")


def test_rows_merge_into_sites_and_sectors(tmp_path):
    scenario = with_files(
        tmp_path,
        sites="""Site Name,X,Y,Azimuth (°),Antenna Height (ft),Mech. Tilt,Elec. Tilt,Power (W)
        Hill,0,0,90,,2,4,20
        Quay,900,0,,0,,,
        Hill,0,0.5,0,50,,3,1
        Hill,0,0,90,100,9,9,40
        Hill,0,0,360,,,,
        Hill,0,900,45/225,,,,""",
    )
    sites = scenario.sites()
    assert sites.names == ("Hill", "Quay", "Hill (2)")
    assert sites.sector_site.tolist() == [0, 0, 1, 1, 1, 2, 2]
    assert sites.azimuth_deg.tolist() == [0, 90, 30, 150, 270, 45, 225]
    unstated = [np.nan] * 5
    np.testing.assert_allclose(sites.height_m, [30.48, 15.24, *unstated])
    np.testing.assert_allclose(sites.tilt_deg, [6, 3, *unstated])
    np.testing.assert_allclose(sites.power_dbm, [43.0103, 30, *unstated], atol=1e-4)
    assert "3 sites with 7 sectors; merged 3 rows" in scenario.notes()[-1]


def test_the_papers_layout_as_a_file_is_the_built_in_one(tmp_path):
    built_in = build_network(load("paper-mobile", {"layout.wrap_around": False}))
    rows = "".join(f"{x},{y}\n" for x, y in built_in.site_xy_m.tolist())
    from_file = build_network(with_files(tmp_path, sites="x_m,y_m\n" + rows))
    for name in ("site_names", "site_xy_m", "sector_site", "sector_azimuth_deg", "site_hops"):
        np.testing.assert_array_equal(getattr(from_file, name), getattr(built_in, name))


@pytest.mark.parametrize("origin", [(11.5, 48.1), (144.9, -37.8), (179.9, 0), (-20, 78)])
def test_the_projection_is_projs_stereographic(origin):
    lon_lat = origin + np.random.default_rng(1).uniform(-5, 5, (50, 2))
    reference = pyproj.Proj(proj="stere", lon_0=origin[0], lat_0=origin[1], ellps="WGS84")
    expected = np.column_stack(reference(*lon_lat.T))
    np.testing.assert_allclose(Plane(*origin).project(lon_lat), expected, atol=1e-3)


@pytest.mark.parametrize("start", [(11.5, 48.1), (179.99, -17)])
def test_degrees_keep_distances_and_bearings(tmp_path, start):
    *end, back = GEOD.fwd(*start, 70, 20_000)
    text = f"lon,lat,azimuth\n{start[0]},{start[1]},70\n{end[0]},{end[1]},{back}"
    sites = with_files(tmp_path, sites=text).sites()
    dx, dy = sites.xy_m[1] - sites.xy_m[0]
    assert np.hypot(dx, dy) == pytest.approx(20_000, abs=0.02)
    facing = np.degrees(np.arctan2(dy, dx))
    assert sites.azimuth_deg == pytest.approx([facing, facing + 180], abs=1e-3)


@pytest.mark.parametrize("epsg", [32618, 2263, 3857, 4326], ids=["UTM", "feet", "web", "degrees"])
def test_grids_give_true_metres_in_the_plane_of_the_terminals(tmp_path, epsg):
    places = [(-73.98, 40.75), GEOD.fwd(-73.98, 40.75, 30, 1500)[:2]]
    to_grid = pyproj.Transformer.from_crs(4326, epsg, always_xy=True).transform
    scenario = with_files(
        tmp_path,
        {"layout.epsg": epsg, "terminals.hotspots": [{"latitude": 40.75, "longitude": -73.98}]},
        sites="X,Y\n" + "".join("{},{}\n".format(*to_grid(*place)) for place in places),
        positions="lon,lat\n{},{}".format(*places[1]),
    )
    first, second = scenario.sites().xy_m
    assert np.linalg.norm(second - first) == pytest.approx(1500, abs=0.01)
    assert scenario.positions().xy_m[0] == pytest.approx(second, abs=0.01)
    assert scenario.hotspots().xy_m[0] == pytest.approx(first, abs=0.01)


REGISTERS = {
    "ANFR supports": "SUP_ID;COR_NB_DG_LAT;COR_NB_MN_LAT;COR_NB_SC_LAT;COR_CD_NS_LAT;COR_NB_DG_LON;"
    "COR_NB_MN_LON;COR_NB_SC_LON;COR_CD_EW_LON;SUP_NM_HAUT\n7;48;7;30;N;1;45;0;W;31,5",
    "ANFR weekly": "id;sup_id;coordonnees;coord;list_azimut\n1;7;48.125 , -1.75;x;0|120|240|",
    "Ofcom": "Operator,Opref,Sitengr,Antennaht,Powerdbw,Sitelat,Sitelng\n"
    "A,7,TQ1,20,13,48.125,-1.75",
    "FCC": "LatDeg,LatMin,LatSec,LatDir,LonDeg,LonMin,LonSec,LonDir\n48.0,7.0,30.0,N,1,45,,W",
    "degrees and minutes": "lat_deg,lat_min,lon_deg,lon_min\n48,7.5,-1,45",
    "decimal and split": "LatDeg,LatMin,LonDeg,LonMin,latdec,londec\n48,7,1,45,48.125,-1.75",
    "hemispheres": "lat,lat_dir,lon,lon_dir\n48.125,North,1.75,West",
    "OpenCelliD": "LTE,208,1,5,7,0,-1.75,48.125,1000,1,1,1459781580,1459781580,0",
    "UKE": "IdStacji;Dł geogr stacji;Szer geogr stacji\n7;01W45'00\";48N07'30\"",
    "GIS": 'WKT,name\n"POINT (-1.75 48.125)",7',
    "planning tool": "Site\tTransmitter\tDX (m)\tDY (m)\tLongitude\tLatitude\n"
    "7\t7_1\t0\t0\t1°45'0\"W\t48°7'30\"N",
}


@pytest.mark.parametrize("register", REGISTERS)
def test_the_layouts_of_registers(tmp_path, register):
    origin = {"layout.origin": {"latitude": 48.125, "longitude": -1.75}}
    sites = with_files(tmp_path, origin, sites=REGISTERS[register]).sites()
    np.testing.assert_allclose(sites.xy_m, [[0, 0]], atol=1e-6)
    assert len(sites.sector_site) == 3


def test_an_east_within_digits_is_no_exponent(tmp_path):
    notes = with_files(tmp_path, sites="lat,lon\n52N1500,21E0000").notes()
    assert "52.25000° N, 21.00000° E" in notes[1]


MIXED = """Mast,Ost,Nord,Radio,Net,Power
A,0,0,LTE,01,x
B,500,0,lte,3,x
C,900,0,GSM,1,x
D,0,500,LTE,2,x
E,0,9000,LTE,1,x
F,#N/A,0,UMTS,1,x"""
COLUMNS = {"layout.columns": {"name": "mast", "x": "Ost", "y": "Nord", "power": "-"}}


def test_columns_are_mapped_and_rows_filtered(tmp_path):
    rules = {"layout.filter": {"radio": "LTE", "Net": [1, 3]}, "layout.area.north": 1000}
    scenario = with_files(tmp_path, COLUMNS | rules, sites=MIXED)
    assert scenario.sites().names == ("A", "B")
    assert [note.split(": ")[1][:11] for note in scenario.notes()[2:5]] == [
        "kept 4 of 6",
        "kept 3 of 4",
        "kept 2 of 3",
    ]


def test_skipped_rows_are_warned_of(tmp_path):
    scenario = with_files(
        tmp_path, COLUMNS | {"layout.skip_bad_rows": True}, sites=MIXED + "\nG,,,LTE,1,x"
    )
    assert scenario.sites().names == tuple("ABCDE")
    assert "no coordinates, first row 8" in scenario.warnings[0]
    assert "1 bad row, first row 7: '#N/A'" in scenario.warnings[1]


def test_doubtful_powers_are_warned_of(tmp_path):
    assert "read as dBm" in with_files(tmp_path, sites="x,y,power\n0,0,40").warnings[0]
    assert "58 dBm" in with_files(tmp_path, sites="x,y,Powerdbw\n0,0,28").warnings[0]


@pytest.mark.parametrize(
    ("settings", "text", "cause"),
    [
        ({}, "lat,lon\n144.96,-37.81", "row 2: '144.96' in column 'lat' is beyond ±90°"),
        ({}, "lat,lon\n11°E,48°N", "swapped"),
        (
            {},
            "lat,lon\n31.2,29.9\n31.21,29.91\n31.2,29.92\n29.9,31.22",
            "from the others; are latitude and longitude swapped",
        ),
        ({}, "lat,lon\n48.1,11.5\n48.2,11.5\n48.2,11.6\n1,1", "row 5: 5,"),
        ({}, "lat,lon\n5.6,-0.18\n0,0", "row 3: '0' in column 'lat' with a longitude of 0"),
        ({}, 'id,geometry\na,"11.57, 48.13"', "may have either angle first"),
        ({}, 'id,coordinates\na,"[11.57, 48.13]"', "may have either angle first"),
        ({}, '{"type": "FeatureCollection"}', "is JSON, not a table"),
        ({}, '<?xml version="1.0"?><osm/>', "is XML or HTML, not a table"),
        ({}, "lat,lon\n5334000,691000", "metres need the headings x_m and y_m"),
        ({}, "x_m,y_m\n144.96,-37.81\n144.97,-37.82", "row 2: x and y look like degrees"),
        ({}, "x,y,azimuth\n0,0,400", "row 2: '400' in column 'azimuth'"),
        ({}, "x,y,height\n0,0,-3", "row 2: '-3' in column 'height'"),
        ({}, "x,y,power_w\n0,0,0", "must be above 0"),
        ({}, "x,y,az\n" + "".join(f"0,0,{a}\n" for a in range(25)), "25 sectors at one site"),
        ({"layout.epsg": 32632}, "x,y\n5334000,691000", "outside the region of EPSG 32632"),
        ({"layout.epsg": 1}, "x,y\n0,0", "no coordinate system 1"),
        ({"layout.columns.x": "Ots"}, MIXED, "no column 'Ots' for layout.columns.x; did you mean"),
        (COLUMNS | {"layout.filter.Radio": "NR"}, MIXED, "the column has 'LTE', 'lte', 'GSM'"),
        ({"layout.area.south": 50}, "lat,lon\n48.1,11.5", "reach from south 48.1"),
        ({"layout.skip_bad_rows": True}, "x,y,tilt\n0,0,up", "every row is bad"),
    ],
)
def test_impossible_sites(tmp_path, settings, text, cause):
    assert cause in refusal(with_files, tmp_path, settings, sites=text)


def test_too_many_sites(tmp_path):
    text = "x,y\n" + "".join(f"{100 * n},0\n" for n in range(limits.SITES + 1))
    assert "limit of 3,000: choose some with layout.area" in refusal(
        with_files, tmp_path, sites=text
    )


@pytest.mark.parametrize(
    ("name", "rows", "sites"),
    [
        ("eua_optus_melbCBD", 125, 125),
        ("pl_btsearch_sample", 78, 9),
        ("opencellid_255", 1147, 1069),
    ],
)
def test_real_site_lists(name, rows, sites):
    scenario = load("small", {"layout.sites_file": outside(f"sites/{name}.csv")})
    assert f"read {rows:,} rows" in scenario.notes()[0]
    assert (len(scenario.sites().names), len(scenario.sites().sector_site)) == (sites, 3 * sites)
    assert [warning.split()[0] for warning in scenario.warnings] == ["terminals.association"]


def test_melbournes_users_are_among_its_sites():
    scenario = load(
        "small",
        {
            "layout.sites_file": outside("sites/eua_optus_melbCBD.csv"),
            "terminals.positions_file": outside("sites/eua_users_melbCBD.csv"),
        },
    )
    offsets_m = scenario.positions().xy_m[:, None] - scenario.sites().xy_m
    assert len(offsets_m) == 816
    assert np.linalg.norm(offsets_m, axis=2).min(axis=1).max() < 300


@pytest.mark.parametrize(
    ("settings", "text"),
    [
        ({}, "id;geo_point_2d\na;-23.5, -46.5"),
        ({}, "source,lat,lon\nGPS,-23.5,-46.5"),
        ({}, 'id;shape;geo_point_2d\na;{"coordinates": [-46.5, -23.5]};-23.5, -46.5'),
        ({}, "id;lon_lat\na;[-46.5, -23.5]"),
        ({}, "id;GPS\na;46°30'00\"W,23°30'00\"S"),
        (
            {"layout.columns.latitude": "At", "layout.columns.longitude": "At"},
            "At;id\n-23.5 -46.5;a",
        ),
        ({}, "Latitude (S),Longitude (°W)\n23.5,46.5"),
        ({}, "latitude_south,longitude_west\n-23.5,-46.5"),
    ],
)
def test_cells_and_headings_tell_the_order_and_the_hemisphere(tmp_path, settings, text):
    assert "23.50000° S, 46.50000° W" in " ".join(
        with_files(tmp_path, settings, sites=text).notes()
    )


def test_a_heading_with_both_hemispheres_changes_no_sign(tmp_path):
    scenario = with_files(tmp_path, sites="Latitude (N/S),Longitude (East/West)\n23.5,46.5")
    assert "23.50000° N, 46.50000° E" in " ".join(scenario.notes())


def test_what_a_list_leaves_open_is_said(tmp_path):
    scenario = with_files(tmp_path, sites="x,y,Kierunek,tilt\n1288000,6129000,90,3")
    notes = " ".join(scenario.notes())
    assert (
        "no azimuth, height, power; layout.columns can name one of the unread 'Kierunek'" in notes
    )
    assert "Web Mercator" in notes
    assert "span only 25 m" in with_files(tmp_path, sites="x,y\n0,0\n25,11.2").warnings[0]
