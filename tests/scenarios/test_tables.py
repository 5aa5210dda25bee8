"""Tables as people save them, shown on site lists."""

import gzip
import io
import sys
import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scenario_files import refusal, with_files

from ifco.scenarios import limits
from ifco.scenarios.errors import InputError
from ifco.scenarios.files import UserFile
from ifco.scenarios.readers.degrees import degrees
from ifco.scenarios.readers.numbers import BadCell
from ifco.scenarios.readers.remarks import Remarks
from ifco.scenarios.readers.sites import read_sites
from ifco.scenarios.schema.layout import Layout

CLEAN = "name,x_m,y_m,height_m\nCafé,0,-20.5,30\nMill,1400,1212.436,22.5\n"
HEAD, CAFE, MILL = CLEAN.splitlines()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


SAVED = {
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252")
    },
    "gzip": gzip.compress(CLEAN.encode()),
    "old Mac": CLEAN.replace("\n", "\r"),
    "Windows twice": CLEAN.replace("\n", "\r\r\n"),
    "separate accent": CLEAN.replace("é", "e\u0301"),
    "stray byte": "# Größe\n".encode() + CLEAN.encode("cp1252"),
    "decimal commas": "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
    "tabs": CLEAN.replace(",", "\t").replace(".", ","),
    "bars": CLEAN.replace(",", "|"),
    "aligned": CLEAN.replace(",", "    "),
    "spaces": CLEAN.replace(",", " , ").replace(HEAD, HEAD.upper()),
    "titles": f'Our "masts\n\nWith latitude, longitude and height\n,,,\n{CLEAN}'.replace('"', ""),
    "title that fits": f"Sites with latitude; longitude\n{CLEAN}",
    "gaps": f"{HEAD}\n\n{CAFE}\n,,,\n# closed in May\n{HEAD}\n{MILL}\nExported on Monday\n",
    "index": f",{HEAD},\n0,{CAFE},\n1,{MILL},\n",
    "units row": f"name,x,y,height\n-,km,m,[m]\n{CAFE}\nMill,1.4,1212.436,22.5",
    "totals": CLEAN + "Total,1400,1191.936,52.5",
    "thousands": f'{HEAD}\nCafé,0,−20.5,30 m\nMill,"1,400","1,212.436",22.5m',
    "German thousands": "Name;X [m];Y [m];Höhe\nCafé;0;-20,5;30\nMill;1.400;1 212,436;22,5",
    "workbook": workbook(
        About=[["Our masts"]],
        Masts=[
            ["Title"],
            [],
            HEAD.split(","),
            ["Café", 0, -20.5, 30],
            ["Mill", 1400, 1212.436, "22,5"],
        ],
    ),
}


@pytest.mark.parametrize("form", SAVED)
def test_every_form_gives_the_clean_result(tmp_path, form):
    sites = with_files(tmp_path, sites=SAVED[form]).sites()
    assert sites.names == ("Café", "Mill")
    assert sites.xy_m.tolist() == [[0, -20.5], [1400, 1212.436]]
    assert sites.height_m.tolist() == [30] * 3 + [22.5] * 3


BROKEN = {
    "row 3: '#N/A' in column 'x_m' is not a number": CLEAN.replace("1400", "#N/A"),
    "row 3: 'inf' in column 'height_m'": CLEAN.replace("22.5", "inf"),
    "row 5: the empty cell in column 'x_m'": "Title\n\n" + CLEAN.replace("1400", ""),
    "row 2: 5 cells under 4 headings": CLEAN.replace("20.5", "20,5"),
    "row 2: a quote is not closed": CLEAN.replace("Café", '"Café'),
    "row 3: '1,400' in column 'x' is ambiguous": "x;y\n0;0\n1,400;700",
    "row 3: '1.400' in column 'x' is ambiguous": "x;y\n0;0\n1.400;700",
    "row 1: both 'lat' and 'Latitude' could be the latitude": "lat,Latitude,lon\n1,2,3",
    "row 2 has 'name', 'ost', 'nord'": "My masts\nname;ost;nord\nA;1;2",
    "headings but no rows": HEAD,
    "is empty": "\n\n",
    "line 2 has a NUL": CLEAN.replace("é", "\0"),
    "not valid utf-16": CLEAN.encode("utf-16")[:-1],
    "damaged gzip": gzip.compress(CLEAN.encode())[:-12],
    "damaged workbook": SAVED["workbook"][:2000],
    "save it as XLSX or CSV": b"\xd0\xcf\x11\xe0\xa1\xb1",
    "sheet 'A', row 2: '#N/A'": workbook(A=[["x", "y"], [1, "#N/A"]]),
    "if they are formulas": workbook(A=[["name", "x", "y"], ["A", "=1+1", "=2+2"]]),
}


@pytest.mark.parametrize("cause", BROKEN)
def test_broken_tables_name_the_row_and_cause(tmp_path, cause):
    message = refusal(with_files, tmp_path, sites=BROKEN[cause])
    assert message.startswith("sites.csv")
    assert cause in message


def test_a_code_page_is_assumed_with_a_warning_or_stated(tmp_path):
    data = "name,x,y\nŁomża,0,0".encode("cp1250")
    assert "set layout.encoding" in with_files(tmp_path, sites=data).warnings[0]
    stated = with_files(tmp_path, {"layout.encoding": "cp1250"}, sites=data)
    assert (stated.sites().names, stated.warnings) == (("Łomża",), [])


def test_a_sheet_can_be_chosen(tmp_path):
    data = workbook(Old=[["x", "y"], [1, 2]], New=[["x", "y"], [3, 4]])
    assert with_files(tmp_path, {"layout.sheet": "new"}, sites=data).sites().xy_m.tolist() == [
        [3, 4]
    ]
    assert "only 'Old', 'New'" in refusal(with_files, tmp_path, {"layout.sheet": "N"}, sites=data)


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    data = workbook(A=[["x", "y"], [7, 7]])
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    monkeypatch.setitem(sys.modules, "pyproj", None)
    assert "`sites` extra" in refusal(with_files, tmp_path, sites=data)
    assert "`sites` extra" in refusal(with_files, tmp_path, {"layout.epsg": 25833}, sites=CLEAN)
    assert with_files(tmp_path, sites="lat,lon\n50,8").sites().names == ("0",)


def test_packed_files_meet_the_limit_unpacked(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 10_000)
    for data in (gzip.compress(b"0,0\n" * 5000), workbook(A=[[1, 2]] * 500)):
        assert "unpacked, is larger than the limit" in refusal(with_files, tmp_path, sites=data)


@pytest.mark.parametrize(
    "text",
    [
        *("-37.815", "−37,815", "37.815 S", "37.815°S", "-3.7815e+01", "37°48'54\"S", "S 37 48.9"),
        *("37° 48′ 54,0″ s", "-37:48:54", "37-48-54.0S", "37d48m54sS", "-37d 48m 54s", "374854S"),
        *("37S4854", "37S48'54''"),
    ],
)
def test_spellings_of_one_latitude(text):
    assert degrees(text, "latitude") == pytest.approx(-37.815, abs=1e-12)


def test_the_sign_survives_zero_degrees():
    assert degrees("-0°30'", "longitude") == degrees("0 30 0 W", "longitude") == -0.5


@pytest.mark.parametrize("text", ["37 61 0", "37.5 30", "-37N", "37.8-", "144E", "N37S", "1 2 3 4"])
def test_what_is_no_latitude(text):
    with pytest.raises(BadCell):
        degrees(text, "latitude")


@settings(max_examples=200)
@given(
    st.sampled_from(["x,y,azimuth,power_w", "lat;lon;height;name", "lat_lon\ttilt"]),
    st.lists(
        st.sampled_from([*'0159,,;;\t\n\n.-"e°N /', "inf", "1e999", "12.5", "\0"]), max_size=30
    ),
)
def test_any_text_gives_finite_sites_or_an_input_error(head, body):
    file = UserFile("any.csv", f"{head}\n{''.join(body)}".encode())
    try:
        sites, _ = read_sites(file, Layout(), Remarks())
    except InputError as error:
        complaint = str(error)
    else:
        assert np.isfinite([*sites.xy_m.ravel(), *sites.azimuth_deg]).all()
        return
    assert complaint.startswith("any.csv")


def test_a_workbooks_entities_are_not_expanded(tmp_path):
    plain = zipfile.ZipFile(io.BytesIO(workbook(Sites=[["name", "x", "y"], ["MARK", 0, 0]])))
    with zipfile.ZipFile(laden := io.BytesIO(), "w") as archive:
        for name in plain.namelist():
            part = plain.read(name)
            if b"MARK" in part:
                part = b'<!DOCTYPE d [<!ENTITY e "Hill">]>' + part.replace(b"MARK", b"&e;")
            archive.writestr(name, part)
    assert "damaged workbook" in refusal(with_files, tmp_path, sites=laden.getvalue())


def test_tables_beyond_all_use_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "SITE_ROWS", 2)
    for text, cause in {
        "x,y\n0,0\n0,0\n0,0": "more rows than the limit of 2",
        "a," * 1000 + "x,y": "row 1: more columns than the limit of 1,000",
        "lat,lon\n" + "1" * 100_000 + "x,2": "is not an angle",
        "x,y\n" + "1" * 100_000 + "x,2": "is not a number",
    }.items():
        assert cause in refusal(with_files, tmp_path, sites=text)
