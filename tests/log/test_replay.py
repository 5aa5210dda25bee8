import json
import os
import subprocess
import sys
import threading
import time

import msgpack
import numpy as np
import pytest
import zmq
from mcap.writer import CompressionType
from recorded_runs import cli, documented_script, rewrite

import ifco
from ifco.agents.system import build_system
from ifco.agents.wire import messages, rows
from ifco.tools.log.publishing import publish
from ifco.tools.log.reader import Log
from ifco.tools.log.selection import KINDS, Selection


def test_replay_gives_all_that_the_run_measured(run):
    replayed = ifco.replay(run.log)
    assert replayed.complete
    assert [m.to_wire() for m in replayed.measurements] == [
        m.to_wire() for m in run.result.measurements
    ]


def test_the_log_alone_gives_a_result_folder(run, tmp_path):
    (tmp_path / "alone.mcap").write_bytes(run.log.read_bytes())
    result = cli("replay", tmp_path / "alone.mcap", "--out", tmp_path / "out", "--json")
    assert result.exit_code == 0
    assert json.loads(result.stdout) == run.result.summary | {"wall_s": None, "frames_per_s": None}
    assert (tmp_path / "out/report.html").stat().st_size > 0
    for name in ("terminals.csv", "scenario.toml"):
        assert (tmp_path / "out" / name).read_bytes() == (run.folder / name).read_bytes()


def test_a_cut_log_gives_the_digest_of_a_run_that_long(run, copy):
    os.truncate(copy, copy.stat().st_size * 2 // 5)
    result = cli("replay", copy, "--json")
    summary = json.loads(result.stdout)
    assert (result.exit_code, summary["complete"]) == (0, False)
    assert "cut off" in result.stderr
    settings = run.scenario.settings
    duration_s = (summary["frames"] - settings.warmup_frames) * settings.link.frame_s
    shorter = run.scenario.with_overrides({"drops": 1, "duration_s": duration_s})
    assert summary["digest"] == ifco.run(shorter, processes=1, progress=False).summary["digest"]


@pytest.mark.parametrize("flags", [[], ["--list"], ["--verify"]])
def test_a_corrupt_log_is_bad_input(copy, flags):
    with copy.open("r+b") as file:
        file.seek(copy.stat().st_size // 3)
        file.write(b"damage")
    result = cli("replay", copy, *flags)
    assert result.exit_code == 2
    assert "is corrupt near byte" in result.stderr


@pytest.mark.parametrize("flags", [[], ["--topic", "feedback"]])
@pytest.mark.parametrize("batch", [[[0, "feedback.0", 0, b"odd"]], [[0, "feedback.0", 0, 7]], 5])
def test_messages_that_make_no_sense_are_corruption(run, tmp_path, batch, flags):
    data = msgpack.packb(batch)
    log = rewrite(run.log, tmp_path / "x", lambda t, m: data if t == "feedback" else m.data)
    result = cli("replay", log, *flags)
    assert (result.exit_code, "is corrupt" in result.stderr) == (2, True)


@pytest.mark.parametrize(
    ("flags", "wanted"),
    [
        ("--list", lambda s, m: True),
        ("--topic feedback.1", lambda s, m: m.topic == "feedback.1"),
        ("--topic tally --topic grants", lambda s, m: m.topic.startswith(("tally", "grants"))),
        ("--agent transceiver.1", lambda s, m: (s.kind, m.sender) == ("transceiver", 1)),
        ("--agent channel --frames :0", lambda s, m: s.kind == "channel" and m.frame < 0),
        ("--frames 40:57", lambda s, m: 40 <= m.frame < 57),
        ("--frames 44 --drop 1", lambda s, m: (s.drop, m.frame) == (1, 44)),
        ("--frames 70: --drop 0", lambda s, m: s.drop == 0 and m.frame >= 70),
    ],
)
def test_listing(run, flags, wanted):
    result = cli("replay", run.folder, *flags.split())
    lines = [json.loads(line, parse_constant=pytest.fail) for line in result.stdout.splitlines()]
    expected = [
        (s.drop, f"{s.kind}.{s.message.sender}", s.message.frame, s.message.topic)
        for s in run.sent
        if wanted(s, s.message)
    ]
    assert expected
    assert (result.exit_code, result.stderr) == (0, "")
    listed = [(m["drop"], m["agent"], m["frame"], m["topic"]) for m in lines]
    assert sorted(listed) == sorted(expected)


def test_an_empty_listing_says_so(run):
    result = cli("replay", run.log, "--topic", "feedback.99")
    assert (result.exit_code, result.stdout, "No message" in result.stderr) == (0, "", True)


def test_every_kind_of_agent_can_be_named(run):
    assert set(KINDS) == {kind.name for kind in build_system(run.scenario, 0).kinds}


def test_listing_into_a_closed_pipe_is_quiet(run):
    command = [sys.executable, "-m", "ifco", "replay", run.log, "--list"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert json.loads(process.stdout.readline())["topic"] == "setup"
        process.stdout.close()
        assert process.stderr.read() == b""


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        ("--topic feedbak", "did you mean 'feedback'"),
        ("--agent tranceiver.1", "did you mean 'transceiver'"),
        ("--frames 9:3", "--frames '9:3'"),
        ("--frames 1-5", "expected A, A:B"),
        ("--drop 2", "has drops 0 to 1"),
        ("--speed 0", "--speed does not go with"),
        ("--verify --list", "--list does not go with --verify"),
        ("--set seed=2", "--set does not go with"),
        ("--verify --agent transceiver.21", "has 21 transceivers"),
        ("--verify --agent recorder", "sends nothing"),
        ("--publish inproc://x", "stay on this machine"),
        ("--publish tcp://127.0.0.1:* --speed -1", "--speed must be"),
        ("--publish ipc://{log}", "is not a socket"),
        ("--out {folder} --overwrite", "would delete the log"),
        ("--out {folder}", "already holds results"),
    ],
)
def test_bad_options(copy, flags, complaint):
    before = copy.read_bytes()
    result = cli("replay", copy, *(f.format(log=copy, folder=copy.parent) for f in flags.split()))
    assert (result.exit_code, result.stdout) == (2, "")
    assert complaint in result.stderr
    assert copy.read_bytes() == before


def test_the_documented_subscriber(run):
    feedback = [s.message.rows for s in run.sent if type(s.message) is messages.Feedback]
    decoded = np.frombuffer(b"".join(feedback), rows.OUTCOME)["decoded"]
    flags = ["--publish", "tcp://127.0.0.1:*", "--speed", "0"]
    command = [sys.executable, "-m", "ifco", "replay", run.log, *flags]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as publisher:
        try:
            address = publisher.stderr.readline().split()[-1]
            subscriber = [sys.executable, "-c", documented_script("zmq.SUB"), address]
            printed = subprocess.check_output(subscriber, text=True, timeout=60)
            assert publisher.wait(60) == 0
        finally:
            publisher.kill()
    assert printed == f"{decoded.sum()} of {len(decoded)} bursts were decoded\n"


def subscribe(run, address, selection, speed, pause_s):
    """Each message received, with the time at which it came."""
    received = []

    def listen(endpoint):
        with zmq.Context() as context, context.socket(zmq.SUB) as socket:
            socket.rcvhwm, socket.rcvtimeo = 1, 20_000
            socket.subscribe(b"")
            socket.connect(endpoint)
            while not received or "topic" in received[-1][1]:
                received.append((time.monotonic(), msgpack.unpackb(socket.recv_multipart()[1])))
                time.sleep(pause_s)

    def start_listener(text):
        if not threads:
            threads.append(threading.Thread(target=listen, args=[text.split()[-1]]))
            threads[0].start()

    threads = []
    with Log(run.log) as log:
        publish(log, selection, address, speed, start_listener)
    threads[0].join()
    return received


@pytest.mark.parametrize("address", ["tcp://localhost:*", "ipc://bus"])
def test_a_slow_subscriber_loses_nothing(run, tmp_path, monkeypatch, address):
    monkeypatch.chdir(tmp_path)
    *received, (_, end) = subscribe(run, address, Selection(drop=0), 0, pause_s=0.0005)
    assert [message for _, message in received] == list(ifco.read_messages(run.log, drop=0))
    assert end == {"messages": sum(s.drop == 0 for s in run.sent), "error": None}


def test_publishing_is_no_faster_than_asked(run):
    starts = [s.start for s in run.sent if s.drop == 0 and s.kind == "channel"]
    start_s = time.monotonic()
    subscribe(run, "tcp://127.0.0.1:*", Selection(agents="channel", drop=0), 0.4, pause_s=0)
    assert time.monotonic() - start_s > (max(starts) - min(starts)) * 0.005 / 0.4


@pytest.mark.parametrize("compression", [CompressionType.LZ4, CompressionType.NONE])
def test_a_copy_in_another_compression_replays(run, tmp_path, compression):
    copy = rewrite(run.log, tmp_path / "copy.mcap", compression=compression)
    assert ifco.replay(copy).summary["digest"] == run.result.summary["digest"]
