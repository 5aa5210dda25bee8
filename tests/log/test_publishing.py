"""A running simulation, and a log that is still growing, as a subscriber gets them."""

from concurrent.futures import ThreadPoolExecutor

import msgpack
import pytest
import zmq
from recorded_runs import cli

import ifco
from ifco.tools.log import reader
from ifco.tools.results.folder import ResultFolder

FAILING = """
import ifco
class Failing(ifco.Distributed):
    def allocate(self, site, frame, seed):
        assert frame < 40, "too late"
        return super().allocate(site, frame, seed)
"""


@pytest.fixture
def subscriber(tmp_path, monkeypatch, no_report):
    """Gives a function that returns the messages on ipc://bus, and then the last."""
    monkeypatch.chdir(tmp_path)

    def listen():
        with zmq.Context() as context, context.socket(zmq.SUB) as socket:
            socket.rcvtimeo = 60_000
            socket.subscribe(b"")
            socket.connect("ipc://bus")
            received = []
            while (parts := socket.recv_multipart())[0] != b"end":
                received.append(msgpack.unpackb(parts[1]))
            return received, msgpack.unpackb(parts[1])

    with ThreadPoolExecutor() as pool:
        yield pool.submit(listen).result


def test_a_run_publishes_what_its_log_holds(run, subscriber):
    result = ifco.run(run.scenario, publish="ipc://bus", processes=1, record=True, out="out")
    received, end = subscriber()
    assert received == list(ifco.read_messages("out")) == list(ifco.read_messages(run.log))
    assert end == {"messages": len(run.sent), "error": None}
    assert result.summary["digest"] == run.result.summary["digest"]


def test_filters_across_processes(run, subscriber):
    filters = "--topic feedback --topic bursts --agent terminal --frames 20:90 --drop 1"
    flags = ["--processes", 2, "--publish", "ipc://bus", *filters.split()]
    assert cli("run", run.folder, *flags).exit_code == 0
    chosen = {"topics": "feedback", "agents": "terminal", "frames": range(20, 90), "drop": 1}
    assert subscriber()[0] == list(ifco.read_messages(run.log, **chosen)) != []


def test_the_subscriber_learns_of_a_failure(run, subscriber, tmp_path):
    (tmp_path / "failing.py").write_text(FAILING)
    flags = ["--processes", 1, "--publish", "ipc://bus", "--set", "scheme.name=failing.py:Failing"]
    assert cli("run", run.folder, *flags).exit_code == 1
    assert "too late" in subscriber()[1]["error"]


def test_a_cut_log_ends_with_an_error(copy, subscriber):
    copy.write_bytes(copy.read_bytes()[:60_000])
    assert cli("replay", copy, "--publish", "ipc://bus", "--speed", 0).exit_code == 0
    assert "is cut off" in subscriber()[1]["error"]


def test_a_growing_log_is_followed_to_its_end(run, copy, subscriber, monkeypatch):
    whole = copy.read_bytes()
    copy.write_bytes(whole[:60_000])

    def grow(_):
        with copy.open("ab") as file:
            file.write(whole[file.tell() :][:9_999])

    with ResultFolder.reopen(copy.parent):
        assert "is still being written" in cli("replay", copy).stderr
        monkeypatch.setattr(reader.time, "sleep", grow)
        assert cli("replay", copy, "--publish", "ipc://bus", "--speed", 0).exit_code == 0
    assert subscriber()[1] == {"messages": len(run.sent), "error": None}


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        ("--topic feedback", "--topic goes only with --publish"),
        ("--publish inproc://x", "stay on this machine"),
        ("--publish tcp://127.0.0.1:65536", "a port up to 65535"),
        ("--publish ipc://bus --drop 1", "has drops 0 to 0"),
        ("--publish ipc://bus --workers 2", "one drop at a time"),
    ],
)
def test_bad_options_leave_nothing(tmp_path, monkeypatch, flags, complaint):
    monkeypatch.chdir(tmp_path)
    result = cli("run", "small", *flags.split())
    assert (result.exit_code, complaint in result.stderr) == (2, True)
    assert list(tmp_path.iterdir()) == []
