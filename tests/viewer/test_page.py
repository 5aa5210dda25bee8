"""The commands, the server and the page, as a user meets them."""

import contextlib
import http.client
import re
import socket
import subprocess
import sys

import numpy as np
import pytest
from browser import CHROMIUM, chromium
from recorded_runs import cli, record
from tiny import TINY
from viewer_cases import RELEASED, answer

import ifco
from ifco.scenarios.loader import load
from ifco.tools.live.viewer.server import ViewerServer
from ifco.tools.live.viewer.sources import LogSource

needs_chromium = pytest.mark.skipif(not CHROMIUM, reason="chromium is not installed")
MARKUP = "<img src=x onerror=alert(1)>"
UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "MDEyMzQ1Njc4OWFiY2RlZg==",
}


@pytest.fixture(scope="module")
def tab(tmp_path_factory):
    with chromium(tmp_path_factory.mktemp("profile")) as opened:
        yield opened


def serving(log):
    return contextlib.closing(ViewerServer(LogSource(log, False), None))


def port_of(address):
    return int(re.search(r"http://127\.0\.0\.1:(\d+)/", address)[1])


def status(address, path, headers):
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", port_of(address))) as line:
        line.request("GET", path, headers=headers)
        return line.getresponse().status


def test_only_its_own_page_is_served():
    with serving(RELEASED / "recorded") as server:
        own, foreign = server.address.rstrip("/"), "http://elsewhere.invalid"
        for path, headers, expected in [
            ("/", {}, 200),
            ("/main.js", {"Host": "localhost:9000", "Origin": "http://localhost:9000"}, 200),
            ("/talk", UPGRADE | {"Origin": own}, 101),
            ("/", {"Host": "elsewhere.invalid"}, 403),
            ("/", {"Origin": foreign}, 403),
            ("/talk", UPGRADE | {"Origin": foreign}, 403),
            ("/talk", UPGRADE | {"Origin": "http://127.0.0.1:1"}, 403),
            ("/talk", UPGRADE | {"Origin": foreign, "Host": "elsewhere.invalid"}, 403),
            ("/../server.py", {}, 404),
            ("/missing.js", {}, 404),
        ]:
            assert status(server.address, path, headers) == expected, (path, headers)


def test_bad_input_is_refused_before_anything_starts(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        out = "--out", tmp_path / "out"
        for words, cause in [
            (["watch", tmp_path], "has no messages.mcap"),
            (["watch", RELEASED / "tiny.toml"], "is not an ifco log"),
            (["watch", RELEASED / "recorded", "--port", port], "already in use"),
            (["run", "small", "--watch", "--port", port, *out], "already in use"),
            (["run", "small", "--port", port, *out], "only with --watch"),
        ]:
            done = cli(*words)
            assert (done.exit_code, cause in done.stderr) == (2, True), done.stderr
    assert not (tmp_path / "out").exists()


def click_terminal(tab, shown, terminal):
    """Where the whole network, fitted into the map, puts it."""
    layout = shown["layout"]
    cells = zip(layout["site_xy_m"], layout["outlines_m"], strict=True)
    corners_m = np.vstack([np.add(site_m, outline_m) for site_m, outline_m in cells])
    size = np.array(tab.value("[map.clientWidth, map.clientHeight]"))
    scale = 0.97 * min(size / np.ptp(corners_m, axis=0))
    middle_m = (corners_m.min(axis=0) + corners_m.max(axis=0)) / 2
    right, up = (shown["map"]["xy_m"].reshape(-1, 2)[terminal] - middle_m) * scale / size
    tab.click("#map", 0.5 + right, 0.5 - up)


@needs_chromium
def test_a_log_plays_seeks_and_shows_a_clicked_terminal_with_names_as_text(tab, tmp_path):
    (sites := tmp_path / "sites.csv").write_text(f"name,x_m,y_m\n{MARKUP},0,0\n<b>B</b>,900,0\n")
    changes = {"layout.sites_file": str(sites), "duration_s": 0.9, "drops": 2}
    changes |= {"warmup_s": 0.1, "terminals.per_sector": 4, "terminals.speed_kmh": 400}
    record(log := tmp_path / "messages.mcap", load("paper-mobile", changes))
    with serving(log) as server:
        tab.open(server.address)
        tab.await_text("#clock", "1.0 of 1.0 s")
        tab.await_text("#play", "Play")
        at_end = tab.value("map.toDataURL()")

        tab.click("#seek", 4 / 9)
        tab.await_text("#clock", "0.5 of")
        shown = answer(server.source, moment=4)
        aggregate_mbps = shown["course"]["aggregate_bps"][1][4] / 1e6
        assert tab.text("#aggregate-now") == f"{aggregate_mbps:.3g} Mbit/s"
        assert tab.value("map.toDataURL()") != at_end

        served = int(shown["map"]["beams"]["terminal"][0])
        click_terminal(tab, shown, served)
        hearing = tab.await_text("#hearing", "Served on partition 0 in frame 95")
        known = answer(server.source, moment=4, terminal=served)["terminal"]
        assert f"SINR {known['server']['sinr_db']:.1f} dB" in hearing.replace("−", "-")
        assert f"sector {known['interferers'][0]['sector']}" in tab.text("#interferers td")
        assert MARKUP in tab.text("#server")
        assert "<b>B</b>" in tab.text("#interferers")

        tab.press("ArrowRight", 39)
        tab.await_text("#clock", "0.6 of")
        tab.click("#aggregate", 0.28)
        tab.await_text("#clock", "0.2 of")
        tab.click("#play")
        tab.await_text("#clock", "1.0 of")

        tab.click("#drop", 0.2)
        tab.press("ArrowUp", 38)
        other_mbps = answer(server.source, drop=1, moment=0)["course"]["aggregate_bps"][1][0] / 1e6
        tab.await_text("#clock", "0.1 of")
        assert tab.text("#aggregate-now") == f"{other_mbps:.3g} Mbit/s"

        tab.resize(360, 640)
        assert tab.value("document.body.scrollWidth - document.body.clientWidth") == 0
        assert tab.value("document.images.length") == 0
        assert tab.errors() == []
        asked = [it["request"]["url"] for it in tab.seen("Network.requestWillBeSent")]
        assert len(asked) > 3
        assert all(url.startswith((server.address, "data:")) for url in asked)
    tab.await_text("#trouble", "ifco has ended")


@needs_chromium
def test_a_run_outlasts_its_page_and_the_viewer_outlasts_the_run(tab, tmp_path):
    overrides = TINY | {"duration_s": 4, "terminals.per_sector": 2}
    sets = [f"--set={key}={value}" for key, value in overrides.items()]
    words = ["run", "paper-mobile", *sets, "--watch", "--processes", "1", "--out", tmp_path]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-m", "ifco", *words], **pipes) as run:
        try:
            first = next(line for line in run.stderr if "The viewer is at" in line)
            tab.open(first.split()[-1])
            tab.await_text("#facts", "802.16e")
            tab.open("about:blank")
            tab.open(first.split()[-1])
            assert any("Results are in" in line for line in run.stdout)
            tab.await_text("#state", "Run ended")
            tab.click("#seek", 0.999)
            tab.await_text("#clock", "4.1 of 4.1 s")
            assert run.poll() is None
            tab.open("about:blank")
            assert run.wait(60) == 0
        finally:
            run.kill()
    unwatched = ifco.run("paper-mobile", overrides=overrides, processes=1, progress=False)
    assert ifco.load_result(tmp_path).summary["digest"] == unwatched.summary["digest"]
