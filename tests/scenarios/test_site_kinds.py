"""Each kind of awkward site list, in several spellings."""

import io
import json
import zipfile

import numpy as np
import openpyxl
import pytest
from scenario_files import refusal, with_files

from ifco.scenarios import limits

NAN = np.nan
STATED = {"antenna.vertical_beamwidth_deg": 10}


def read(folder, text, settings=None, **others):
    return with_files(folder, STATED | (settings or {}), sites=text, **others)


def one_site(headings, *rows):
    mark = ";" if ";" in headings + rows[0] else ","
    return "\n".join([f"x{mark}y{mark}{headings}", *(f"0{mark}0{mark}{row}" for row in rows)])


def by_bearing(scenario, field):
    sites = scenario.sites()
    bearings = ((90 - sites.azimuth_deg) % 360).round(1).tolist()
    return dict(zip(bearings, getattr(sites, field).tolist(), strict=True))


@pytest.mark.parametrize(
    ("field", "value", "headings", "row"),
    [
        ("tilt_deg", 7, "Mech. Tilt,NR Etilt", "3,4"),
        ("tilt_deg", 7, "Tilt,E-Tilt", "3,4"),
        ("tilt_deg", 7, "M_TILT,LTE_E_TILT", "3,4"),
        ("tilt_deg", 7, "Tilt (mechanical);Tilt (electrical)", "2,5;4,5"),
        ("tilt_deg", 7, "Tilt mécanique;Tilt électrique", "3;4"),
        ("tilt_deg", 7, "Inclinación mecánica;Inclinación eléctrica", "3;4"),
        ("tilt_deg", 7, "机械下倾角,电下倾角", "3,4"),
        ("tilt_deg", 7, "MDT,EDT L1800,EDT", "3,9,4"),
        ("tilt_deg", 7, "Tilt,Tilt min,Tilt max", "7,2,12"),
        ("tilt_deg", 7, "MTilt,RET", "3,4"),
        ("tilt_deg", 7, "MTilt,RET", "7,yes"),
        ("tilt_deg", 7, "Tilt,MTilt,ETilt", "7,3,4"),
        ("tilt_deg", 7, "Total tilt,Tilt,ETilt", "7,3,4"),
        ("tilt_deg", 7, "Mechanical Tilt,Electrical Tilt,Additional Electrical Tilt", "2,4,1"),
        ("tilt_deg", 7, "MTilt,ETilt (0.1°)", "3,40"),
        *(
            ("tilt_deg", 4, heading, "40")
            for heading in ("Tilt(0.1degree)", "tilt_0.1deg", "Tilt [1/10 °]", "Downtilt x10")
        ),
        ("tilt_deg", 4, "Tilt (tenths of a degree)", "40"),
        ("tilt_deg", 4, "Neigung (0,01 Grad);Notiz", "400;a"),
        ("tilt_deg", 4, "uptilt", "-4"),
        ("tilt_deg", 7, "Mechanical DT,Electrical_DT", "3,4"),
        ("height_m", 30, "Height (cm)", "3000"),
        ("height_m", 30.48, "Antenna Height,Height Unit", "100,ft"),
        ("height_m", 30, "Height (m),Height Unit", "30,ft"),
        ("height_m", 30, "Height,Height Type,Range Unit", "30,rooftop,km"),
        ("power_dbm", 40, "Tx Power,power_uom", "10,W"),
        ("height_m", 30, "Antenna height (0.1m)", "300"),
        ("height_m", 30, "Height (AMSL),Height (AGL)", "330,30"),
        ("height_m", 30.48, "height_ft_agl", "100"),
        ("power_dbm", 43, "Max Power(0.1dBm)", "430"),
        ("power_dbm", 43, "Power (EIRP dBm),Power (dBm)", "60,43"),
        ("azimuth_deg", 0, "Azimut (Grad)", "90"),
        ("azimuth_deg", 0, "Azimuth (gon)", "100"),
        ("azimuth_deg", 0, "Azimuth (0.1 deg)", "900"),
    ],
)
def test_parts_and_qualifiers_are_honoured(tmp_path, field, value, headings, row):
    scenario = read(tmp_path, one_site(headings, row))
    assert getattr(scenario.sites(), field)[0] == pytest.approx(value)
    assert not any("not understood" in warning for warning in scenario.warnings)


@pytest.mark.parametrize(
    "heading",
    [
        *("Height (m AMSL)", "Height [m a.s.l.]", "height_above_sea_level", "Höhe (m ü. NN)"),
        *("Altura (msnm)", "Hauteur (NGF)", "Power (ERP W)", "Tx Power (EIRP)", "eirp_dbm"),
        *("Puissance (PIRE)", "Power (dBm/15kHz)", "RS Power"),
    ],
)
def test_another_quantity_is_not_read_and_said_so(tmp_path, heading):
    scenario = read(tmp_path, one_site(heading, "50"))
    assert np.isnan([scenario.sites().height_m, scenario.sites().power_dbm]).all()
    [warning] = scenario.warnings
    assert f"{heading!r} is not read" in warning


def test_a_column_qualifies_another_row_by_row(tmp_path):
    rows = "0/120,100/50,ft,50,EIRP", "240,30,m,50,EIRP"
    scenario = read(tmp_path, one_site("az,Height,Height Unit,Power (dBm),Power Type", *rows))
    assert by_bearing(scenario, "height_m") == pytest.approx({0: 30.48, 120: 15.24, 240: 30})
    assert np.isnan(scenario.sites().power_dbm).all()
    [warning] = scenario.warnings
    assert "(EIRP)' is not read as the power" in warning


def test_hemispheres_in_columns_of_their_own(tmp_path):
    plane = read(tmp_path, "lat,N/S,lon,E/W\n33.5,S,70.5,W").plane()
    assert plane.degrees(np.zeros((1, 2)))[0] == pytest.approx([-70.5, -33.5])


def test_a_row_of_units_qualifies_too(tmp_path):
    sites = read(tmp_path, "x,y,height,tilt\nm,m,m AMSL,0.1 deg\n0,0,312,40").sites()
    np.testing.assert_equal([sites.height_m[0], sites.tilt_deg[0]], [NAN, 4])


@pytest.mark.parametrize(
    ("text", "word"),
    [
        (one_site("Azimuth (mils)", "50"), "mils"),
        (one_site("azimuth_magnetic", "50"), "magnetic"),
        (one_site("Tilt (%)", "5"), "%"),
        (one_site("Tilt (1/2 deg)", "5"), "1/2"),
        (one_site("Height (floors)", "5"), "floors"),
        ("Latitude (NAD27),Longitude\n40,-70", "nad27"),
    ],
)
def test_an_unknown_qualifier_is_warned_of(tmp_path, text, word):
    assert f"{word!r} in" in read(tmp_path, text).warnings[0]


def test_the_notes_give_units_ranges_and_look_alikes(tmp_path):
    text = one_site("Height (ft),Ground elevation,RET,PCI,TxPwrMax", "100,5,2,1,9", "50,5,2,1,9")
    used, unused, *_ = read(tmp_path, text).notes()
    assert "height from 'Height (ft)' (15.24 to 30.48 m, given in ft)" in used
    assert unused == (
        "sites.csv: did not use 'Ground elevation' (like the height); "
        "'RET' (like the tilt); 'TxPwrMax' (like the power)"
    )


@pytest.mark.parametrize("heading", ["tx_ant_elevation_angle", "TX_ANT_ELEV_ANGLE", "Elevation"])
def test_elevation_angles_count_upwards(tmp_path, heading):
    scenario = read(tmp_path, one_site(heading, "-4"), {"layout.columns.tilt": heading})
    assert (scenario.sites().tilt_deg[0], scenario.warnings) == (4, [])


@pytest.mark.parametrize(
    ("heading", "omni", "sector"),
    [
        ("tx_ant_omni_indicator", "N", "D"),
        ("Omni", "Y", "N"),
        ("is_omni", "true", "false"),
        ("Directional", "No", "Yes"),
        ("Beamwidth (°)", "360", "65"),
        ("Pattern type", "ND", "DA"),
        ("HBW", "360.0", ""),
        ("Antenna Type", "Omnidirectional", "Panel"),
        ("Antennentyp", "Rundstrahler", "Sektor"),
        ("Type", "non-directional", "directional"),
    ],
)
def test_an_antenna_marked_omni_does_not_face_north(tmp_path, heading, omni, sector):
    sites = read(tmp_path, f"x,y,azimuth,{heading}\n0,0,0,{omni}\n900,0,0,{sector}").sites()
    assert sites.azimuth_deg.tolist() == [30, 150, 270, 90]


@pytest.mark.parametrize(
    ("headings", "row"),
    [
        ("Azimuth,Tilt", "10/130,2/4"),
        ("Azimuth,Tilt", '"10,130","2,4"'),
        ("Azimuth;Tilt", "10 | 130 | -;2,0 | 4,0 | N/A"),
        ("Azimuth,MTilt,ETilt", "10 130,1,1 3"),
        ("Azimuth 1,Azimuth 2,Azimuth 3,Tilt", "10,130,,2/4"),
        ("Az1,Tilt1,Az2,Tilt2,Az3,Tilt3", "10,2,130,4,-,-"),
        ("Sector A Azimuth,Sector A Tilt,Sector B Azimuth,Sector B Tilt", "10,2,130,4"),
        ("azimut_s1;azimut_s2;MTilt;etilt_s1;etilt_s2", "10;130;1;1;3"),
        ("Azimuth I,Azimuth II,Tilt I,Tilt II", "10,130,2,4"),
        ("Azimuth,Azimuth 2,Tilt,Tilt 2", "10,130,2,4"),
        ("Azimuth (alpha),Azimuth (beta),Tilt (alpha),Tilt (beta)", "10,130,2,4"),
    ],
)
def test_sectors_in_one_row(tmp_path, headings, row):
    scenario = read(tmp_path, one_site(headings, row))
    assert by_bearing(scenario, "tilt_deg") == {10: 2, 130: 4}
    assert not any("not understood" in warning for warning in scenario.warnings)


def test_no_under_omni_keeps_a_sector_that_faces_north(tmp_path):
    sites = read(tmp_path, one_site("azimuth,omni", "0,N", "120,N")).sites()
    assert sites.azimuth_deg.tolist() == [90, 330]


def test_a_list_needs_a_value_for_each_azimuth(tmp_path):
    assert "each azimuth (3)" in refusal(read, tmp_path, one_site("az,tilt", "0/120/240,2/4"))


@pytest.mark.parametrize(
    ("x", "cells", "bearings"),
    [
        ("0", ["10,130,250", "35,215"], [10, 35, 130, 215, 250]),
        ("0.5", ["10,130,250", "240,0"], [0, 10, 130, 240, 250]),
        ("0.5", ["35,215", "300,60"], [35, 60, 215, 300]),
        ("0,5", ["35,215"], [35, 215]),
        ("0,5", ["35,25", "120,5"], [35.2, 120.5]),
        ("0,5", ["35,215", "120,715"], [35.2, 120.7]),
        ("0.5", ["22,5", "10,5/130,5"], [10.5, 22.5, 130.5]),
    ],
)
def test_a_comma_between_azimuths_or_within_one(tmp_path, x, cells, bearings):
    text = "x;y;azimuth\n" + "".join(f"{x};200;{cell}\n" for cell in cells)
    assert sorted(by_bearing(read(tmp_path, text), "tilt_deg")) == bearings


@pytest.mark.parametrize("blank", ["N/A", "-", "NULL", "n.a.", "NaN", "#N/A", "—", "\\N", "<Null>"])
def test_placeholders_are_empty_cells(tmp_path, blank):
    sites = read(tmp_path, one_site("az,height,tilt,power_w", ",".join([blank] * 4))).sites()
    np.testing.assert_equal([sites.height_m, sites.tilt_deg, sites.power_dbm], np.full((3, 3), NAN))


@pytest.mark.parametrize(
    ("text", "side"),
    [
        ("Nombre;Latitud;Longitud\nA;37°30'N;5°45'O", "W"),
        ("Nom;Lat;Lon\nA;37,5 N;O 5,75", "W"),
        ("Latitude;Longitude\n37.5N;5.75O", "W"),
        ("Latitud;Longitud (O)\n37.5;5.75", "W"),
        ("Latitud;Longitud Oeste\n37.5;5.75", "W"),
        ("Name;Breite;Länge\nA;37°30'N;5°45'O", "E"),
        ("id,geo_point_2d\na,\"{'lon': -5.75, 'lat': 37.5}\"", "W"),
        ('id;location\na;{"latitude": "37.5", "longitude": "5.75"}', "E"),
        ("id;where\na;lng=5.75 lat=37.5", "E"),
        ('id;geometry\na;{"type": "Point", "coordinates": [-5.75, 37.5]}', "W"),
        ("latitudeE7,longitudeE7\n375000000,57500000", "E"),
        ("lat (rad),lon (rad)\n0.65449847,0.10035643", "E"),
    ],
)
def test_more_ways_to_write_a_place(tmp_path, text, side):
    assert f"37.50000° N, 5.75000° {side}" in " ".join(read(tmp_path, text).notes())


@pytest.mark.parametrize(
    ("epsg", "headings", "east", "north", "step"),
    [
        (2263, "x_ft,y_ft", 987_000, 212_000, 3280.83),
        (2263, "Easting (US ft),Northing (US ft)", 987_000, 212_000, 3280.83),
        (2263, "x_m,y_m", 300_838, 64_618, 1000),
        (32618, "x_ft,y_ft", 1_919_000, 14_800_000, 3279.8),
    ],
)
def test_a_grids_unit_is_converted_once(tmp_path, epsg, headings, east, north, step):
    text = f"{headings}\n{east},{north}\n{east + step},{north}"
    scenario = read(tmp_path, text, {"layout.epsg": epsg}, positions=text)
    first, second = scenario.sites().xy_m
    assert np.linalg.norm(second - first) == pytest.approx(1000, abs=0.2)
    np.testing.assert_allclose(scenario.positions().xy_m, [first, second])


def merged(rows, *spans):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for span in spans:
        book.active.merge_cells(span)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def geojson(*features, **more):
    features = [{"type": "Feature", "geometry": g, "properties": p} for g, p in features]
    return json.dumps({"type": "FeatureCollection", "features": features} | more)


def kml(inner, head=""):
    return f"""{head}<kml xmlns="http://www.opengis.net/kml/2.2"><Document><name>All</name><Folder>
    <Placemark><name>Hill</name>{inner}<Point><coordinates> 11,48,0 </coordinates></Point>
    </Placemark><Placemark><LineString/></Placemark></Folder></Document></kml>"""


def zipped(text):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("doc.kml", text)
    return stream.getvalue()


POINT = {"type": "Point", "coordinates": [11, 48]}
DATA = (
    '<Data name="azimuth"><value>10/130</value></Data><Data name="height"><value>25</value></Data>'
)
SIMPLE = '<SimpleData name="Az">10;130</SimpleData><SimpleData name="HBA">25</SimpleData>'
HEAD, HILL = ["Site", "Lat", "Lon", "Height", "Azimuth"], ["Hill", 48, 11, 25, 10]
HILLS = {
    "merged": merged(
        [["Masts"], HEAD, HILL, [None] * 4 + [130]], "A1:E1", *(f"{c}3:{c}4" for c in "ABCD")
    ),
    "two rows of headings": merged(
        [HEAD, [None] * 4 + [1, 2], [*HILL, 130]], "E1:F1", *(f"{c}1:{c}2" for c in "ABCD")
    ),
    "merged, as text": "Site;Lat;Lon;Height;Azimuth\nHill;48;11;25;10\n;;;;130",
    "GeoJSON": geojson(
        (POINT, {"name": "Hill", "azimuth": 10, "height": 25, "lat": 0, "tilt": None}),
        (None, None),
        ({"type": "MultiPoint", "coordinates": [[11, 48, 500]]}, {"azimuth": 130, "height": 25}),
    ),
    "one feature": json.dumps(
        {"geometry": POINT, "id": "Hill", "properties": {"azimuths": [10, 130], "height_m": "25"}}
    ),
    "KML": kml(f"<ExtendedData>{DATA}</ExtendedData>"),
    "KMZ": zipped(kml(f"<ExtendedData><SchemaData>{SIMPLE}</SchemaData></ExtendedData>")),
    "described": kml(
        "<description><![CDATA[<b>Azimuth:</b> 10, 130<br><table><tr><td>Height</td>\n"
        "<td>25 m</td></tr></table>]]></description>"
    ),
}


@pytest.mark.parametrize("form", HILLS)
def test_one_site_in_workbooks_and_maps(tmp_path, form):
    scenario = read(tmp_path, HILLS[form])
    assert scenario.sites().names == ("Hill",)
    assert by_bearing(scenario, "height_m") == {10: 25, 130: 25}
    assert "48.00000° N, 11.00000° E" in " ".join(scenario.notes())


def test_maps_meet_the_limits_and_expand_no_entity(tmp_path, monkeypatch):
    laden = kml("<description>&e;</description>", '<!DOCTYPE kml [<!ENTITY e "x">]>')
    for data in (laden, zipped(laden)):
        assert "entities, which are not expanded" in refusal(read, tmp_path, data)
    assert "cut off or malformed" in refusal(read, tmp_path, HILLS["GeoJSON"][:-3])
    assert "not a table or GeoJSON" in refusal(read, tmp_path, '{"a": ' + "[" * 100_000)
    wide = geojson((POINT, dict.fromkeys(map(str, range(limits.COLUMNS)))))
    assert "more columns than the limit" in refusal(read, tmp_path, wide)
    monkeypatch.setattr(limits, "SITE_ROWS", 1)
    assert "more rows than the limit" in refusal(read, tmp_path, HILLS["GeoJSON"])
    monkeypatch.setattr(limits, "FILE_BYTES", 1000)
    assert "unpacked, is larger" in refusal(read, tmp_path, zipped(kml(" " * 1000)))


TILTED = "angle,gain_db,vertical_db\n-20,-1,-20\n0,0,-9\n6,0,0\n12,0,-9\n180,-25,-25"


@pytest.mark.parametrize(
    ("headings", "row", "beam_deg", "warned"),
    [
        ("electrical tilt", "6", 6, False),
        ("MTilt,ETilt", "2,8", 10, False),
        ("MTilt,ETilt", "2,", 8, False),
        ("total tilt", "9", 9, False),
        ("mechanical tilt", "2", 8, False),
        ("tilt", "2", 8, True),
    ],
)
def test_a_patterns_own_tilt_counts_once(tmp_path, headings, row, beam_deg, warned):
    scenario = read(tmp_path, one_site(headings, row), pattern=TILTED)
    assert scenario.sites().tilt_deg[0] + 6 == beam_deg
    assert any("add to it" in warning for warning in scenario.warnings) == warned
