import errno
import json
import subprocess
import sys
import threading
import time
from collections import Counter
from io import FileIO

import msgpack
import numpy as np
import pytest
from mcap.reader import make_reader
from recorded_runs import documented_script, record
from tiny import tiny

import ifco
from ifco.agents.system import build_system
from ifco.agents.wire import messages, rows
from ifco.bus import log_spool
from ifco.tools.log import recording


def test_the_stock_library_finds_every_message_at_its_simulated_time(run):
    stop_frame = build_system(run.scenario, 0).stop_frame
    expected = Counter(
        (5_000_000 * (s.drop * stop_frame + max(s.start, 0)), msgpack.packb(s.message))
        for s in run.sent
    )
    found = Counter()
    with run.log.open("rb") as file:
        reader = make_reader(file, validate_crcs=True)
        batches = list(reader.iter_messages())
        assert reader.get_summary().statistics.message_count == len(batches)
        [metadata], [attachment] = reader.iter_metadata(), reader.iter_attachments()
    for _, channel, batch in batches:
        assert channel.message_encoding == "msgpack"
        for fields in msgpack.unpackb(batch.data) if channel.topic != "progress" else ():
            assert fields[1].partition(".")[0] == channel.topic
            found[batch.log_time, msgpack.packb(fields)] += 1
    assert found == expected
    assert metadata.metadata["ifco"] == ifco.__version__
    assert metadata.metadata["numpy"] == np.__version__
    assert msgpack.unpackb(attachment.data)["settings"]["drops"] == 2


def test_schemas_give_the_fields_and_row_types(run):
    with run.log.open("rb") as file:
        schemas = {s.name: s.data for s in make_reader(file).get_summary().schemas.values()}
    for family, kind in messages.MESSAGE_TYPES.items():
        text = schemas[f"ifco.{family}"].replace(b'["heard"]', b"[5]")
        fields = {field["title"]: field for field in json.loads(text)["items"]["prefixItems"]}
        assert tuple(fields) == kind._fields
        if "rows" in fields:
            dtype = np.dtype([tuple(column) for column in fields["rows"]["dtype"]])
            assert dtype == (messages.ROW_TYPES.get(kind) or rows.measurement_dtype(5))


def test_the_documented_reader(run):
    feedback = [s.message.rows for s in run.sent if type(s.message) is messages.Feedback]
    packets = np.frombuffer(b"".join(feedback), rows.OUTCOME)["packets"].sum()
    command = [sys.executable, "-c", documented_script("make_reader"), run.log]
    assert packets > 0
    assert subprocess.check_output(command, text=True) == f"{packets} packets were delivered\n"


def test_a_stalled_run_has_its_steps_on_disk_and_ctrl_c_closes_the_log(tmp_path, monkeypatch):
    path, synced = tmp_path / "log.mcap", threading.Event()
    done = []

    def stall(frames):
        done.append(frames)
        if sum(done) >= 40:
            monkeypatch.setattr("os.fsync", lambda _: synced.set())
            while ifco.replay(path).summary["frames"] < 40:
                assert synced.wait(30)
                synced.clear()
            raise KeyboardInterrupt

    outcome = record(path, tiny(), progress=stall)
    replayed = ifco.replay(path)
    assert "did not finish" in str(replayed.error)
    assert replayed.summary["digest"] == outcome.measurements[0].digest
    with path.open("rb") as file:
        assert make_reader(file).get_summary().statistics.message_count > 0


@pytest.mark.parametrize("limit", [("BACKLOG_BYTES", 20_000), ("BACKLOG_S", 0.0)])
def test_a_slow_disk_holds_up_the_run_and_loses_nothing(run, tmp_path, monkeypatch, limit):
    done, waited = [], []

    class Slow(FileIO):
        def write(self, data):
            if done and not waited:
                time.sleep(0.7)
                waited.append(sum(done))
            return super().write(data[:1000])

    monkeypatch.setattr(recording, "FileIO", Slow)
    monkeypatch.setattr(log_spool, "SEGMENT_BYTES", 1)
    monkeypatch.setattr(log_spool, *limit)
    assert record(tmp_path / "log.mcap", run.scenario, progress=done.append).error is None
    assert waited[0] < run.scenario.settings.drop_frames
    assert ifco.replay(tmp_path / "log.mcap").summary["digest"] == run.result.summary["digest"]


@pytest.mark.parametrize("share", [0.4, 0.9999])
def test_a_full_disk_fails_the_run_and_leaves_a_readable_log(run, tmp_path, monkeypatch, share):
    path = tmp_path / "log.mcap"
    monkeypatch.setattr(log_spool, "SEGMENT_BYTES", 20_000)
    record(path, run.scenario)
    room = int(share * path.stat().st_size) - 2000

    class Small(FileIO):
        def write(self, data):
            if self.tell() >= room:
                raise OSError(errno.ENOSPC, "No space left on device")
            return super().write(data[: room - self.tell()])

    monkeypatch.setattr(recording, "FileIO", Small)
    error = record(path, run.scenario).error
    assert isinstance(error, ifco.RunError)
    assert "log.mcap: cannot write the log: No space left on device" in str(error)
    summary = ifco.replay(path).summary
    assert summary["frames"] > 0
    assert not summary["complete"]
    assert ifco.verify(path).difference is None
