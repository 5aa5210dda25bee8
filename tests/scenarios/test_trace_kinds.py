"""Each kind of awkward trace, in several spellings."""

import datetime

import numpy as np
import pytest
from scenario_files import refusal, with_files

GEO_SITES = "lat,lon\n48,11"
NORTH_M = 111.190  # a thousandth of a degree at 48° N


def times(folder, text):
    return with_files(folder, trace=text).traces().time_s.tolist()


@pytest.mark.parametrize(
    ("heading", "first", "second"),
    [
        ("Time", "25.03.2024 12:00:00", "25.03.2024 12:00:10"),
        ("Zeit", "31.03.24 23:59:55,5", "01.04.24 00:00:05,5"),
        ("Time", "3/25/2024 11:59:55 AM", "3/25/2024 12:00:05 PM"),
        ("Time", "3/4/2024 11:59:55 PM", "3/5/2024 12:00:05 AM"),
        ("Fecha y hora", "03/04/2024 11:59:55 p. m.", "04/04/2024 12:00:05 a. m."),
        ("Time", "12-03-2024 23:59:55", "13-03-2024 0:00:05"),
        ("Date", "Mar 25, 2024 1:00:00 PM", "Mar 25, 2024 1:00:10 PM"),
        ("Time", "25-Mar-2024 12:00:00.250", "25-Mar-2024 12:00:10.250"),
        ("Time", "Mon Mar 25 12:00:00 UTC 2024", "Mon Mar 25 12:00:10 UTC 2024"),
        ("Time", "Sun Mar 31 01:59:55 CET 2024", "Sun Mar 31 03:00:05 CEST 2024"),
        ("Time", "25/03/2024 12:00:00 +01:00", "25/03/2024 11:00:10 GMT"),
        ("时间", "2024年3月25日 下午1:00:00", "2024年3月25日 下午1:00:10"),
        ("Time", "23:59:55 25-03-2024", "00:00:05 26-03-2024"),
        ("Time", "2024/3/5 9:00:00", "2024/3/5 9:00:10"),
        ("Time", "20240325125955", "20240325130005"),
        ("Time", "11:59:55 AM", "12:00:05 PM"),
        ("Time", "23:59:55", "00:00:05"),
        ("timestamp", "1711368000000", "1711368010000"),
        ("timestamp", "1711368000000000000", "1711368010000000000"),
        ("Date;Time", "31/01/2024;11:59:55 PM", "01/02/2024;12:00:05 AM"),
        ("Datum;Uhrzeit", "31.01.2024;23:59:55", "01.02.2024;0:00:05"),
        ("Date;Time", "2024-01-31 00:00:00;23:59:55", "2024-02-01 00:00:00;00:00:05"),
        ("time", "45356.5", "45356.50011574"),
        ("Zeit", "45356,99994213", "45357,00005787"),
        ("time", "0.5", "0.50011574"),
        ("date;time", "45356;0.99994213", "45357;0.00005787"),
        ("time", "45356.5", "45366.5"),
        ("Time (0.1 s)", "50", "150"),
        ("timestamp_us", "1700000000000000", "1700000010000000"),
    ],
)
def test_ten_seconds(tmp_path, heading, first, second):
    assert times(tmp_path, f"{heading};x;y\n{first};0;0\n{second};80;0") == [0, 10]


def test_a_spreadsheets_days_with_a_long_pause(tmp_path):
    text = "time,x,y\n45356.5,0,0\n45356.50011574,80,0\n45357.5,90,0"
    assert times(tmp_path, text) == [0, 10, 86_400]


def test_a_date_that_could_be_either_is_warned_of(tmp_path):
    text = "time,x,y\n{}/04/2024 23:59:55,0,0\n{}/04/2024 00:00:05,9,0"
    assert "taken as 04 April" in " ".join(with_files(tmp_path, trace=text.format(3, 4)).warnings)
    assert "taken as" not in " ".join(with_files(tmp_path, trace=text.format(12, 13)).warnings)


def test_an_untidy_drive_test_is_one_terminal(tmp_path):
    fixes = [
        (0, 0, 0),
        (0, "-", "-"),
        (1, 48, 11),
        (1, 48.0001, 11),
        (3, 48.002, 11),
        (2, 48.001, 11),
    ]
    start = datetime.datetime(2023, 4, 2, 9)
    text = "Timestamp,Latitude,Longitude\n" + "".join(
        f"{start.replace(second=t):%Y.%m.%d_%H.%M.%S},{lat},{lon}\n" for t, lat, lon in fixes
    )
    scenario = with_files(tmp_path, sites=GEO_SITES, trace=text)
    assert scenario.traces().time_s.tolist() == [0, 1, 2]
    assert scenario.traces().xy_m[:, 1] == pytest.approx(np.arange(3) * NORTH_M, abs=0.01)
    assert "put 1 row in order of time and dropped 1 row" in " ".join(scenario.notes())
    assert times(tmp_path, "t,x,y\n9,0,0\n4,500,0\n0,900,0") == [0, 4, 9]


@pytest.mark.parametrize(
    "headings", ["id,uid", "ID,IMEI", "label,plate", "name,Driver ID", "n,imsi"]
)
def test_a_row_number_is_no_terminal(tmp_path, headings):
    rows = "".join(f"{n},00{n // 3},{n % 3},{n * 9},0\n" for n in range(6))
    assert with_files(tmp_path, trace=f"{headings},t,x,y\n{rows}").traces().names == ("000", "001")


def fix(tag, lat, second):
    when = f"2024-05-01T08:00:{second:02}Z"
    return {
        "gpx": f'<trkpt lat="{lat}" lon="11"><ele>9</ele><time>{when}</time></trkpt>',
        "kml": f"<when>{when}</when><gx:coord>11 {lat} 0</gx:coord>",
    }[tag]


TRACKS = {
    "gpx": '<!-- <a> --><gpx xmlns="http://www.topografix.com/GPX/1/0"><wpt lat="48" lon="11"/>'
    + f"<trk><name>Walk</name><trkseg>{fix('gpx', 48, 0)}</trkseg>"
    f'<trkseg><trkpt lat="1" lon="1"/>{fix("gpx", 48.001, 15)}</trkseg></trk>' * 2 + "</gpx>",
    "kml": "<kml>" + "<Placemark><name>Walk</name>"
    f"<gx:Track>{fix('kml', 48, 0)}{fix('kml', 48.001, 15)}</gx:Track></Placemark>" * 2 + "</kml>",
}


@pytest.mark.parametrize("form", TRACKS)
def test_each_track_is_a_terminal(tmp_path, form):
    traces = with_files(tmp_path, sites=GEO_SITES, trace=TRACKS[form]).traces()
    assert (traces.names, traces.time_s.tolist()) == (("Walk", "Walk (2)"), [0, 15, 0, 15])
    assert traces.xy_m[1] == pytest.approx([0, NORTH_M], abs=0.01)
    laden = '<!DOCTYPE d [<!ENTITY e "x">]>' + TRACKS[form]
    assert "not expanded" in refusal(with_files, tmp_path, trace=laden)


@pytest.mark.parametrize(
    "text",
    [
        '$node_(0) set X_ 11\n$node_(0) set Y_ 48\n$ns_ at 0 "$node_(0) setdest 11 48.001 11.119"',
        "0 11 48 10 11 48.001",
    ],
)
def test_simulators_traces_in_degrees(tmp_path, text):
    assert "look like degrees" in refusal(with_files, tmp_path, sites=GEO_SITES, trace=text)
    stated = {"terminals.coordinates": "degrees"}
    traces = with_files(tmp_path, stated, sites=GEO_SITES, trace=text).traces()
    assert [traces.time_s[-1], *traces.xy_m[-1]] == pytest.approx([10, 0, NORTH_M], abs=0.01)


@pytest.mark.parametrize(
    "text",
    [
        "0 1 100 200 1.5 0\n0 2 300 250 0 2\n1 1 101.5 200 1.5 0",
        "0\t0\t100\t200\t1\t0\n0\t1\t101\t200\t1\t0\n0\t2\t102\t200\t1\t0",
        "7 0 100 200 1 0 5 5 5\n7 5 101 200 1 0 5 5 5",
        "0 1 100 200\n1 1 101 200",
        "9,2019-06-02 15:36:08,104.0510,30.6010\n9,2019-06-02 15:37:08,104.0530,30.6015",
        "# taxis\ncab one;25.03.2024 12:00:00;30,6;104,05",
        "0,a,0,0\n1,a,5,0",
    ],
)
def test_a_trace_without_headings_is_asked_for_them(tmp_path, text):
    message = refusal(with_files, tmp_path, trace=text)
    assert "needs a first row of headings" in message
    assert "terminals.columns" not in message


@pytest.mark.parametrize(("later", "doubted"), [(130_000, True), (125_960, False)])
def test_a_clock_without_colons_is_doubted(tmp_path, later, doubted):
    stamps = [*range(125_950, 125_960), *range(later, later + 5)]
    trace = "time,x,y\n" + "\n".join(f"{t},{5 * n},0" for n, t in enumerate(stamps))
    assert ("a clock's digits" in str(with_files(tmp_path, trace=trace).warnings)) == doubted
