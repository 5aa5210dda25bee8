"""Logs whose messages had other fields, made by taking some out of one of today's."""

import json
import os

import msgpack
import numpy as np
import pytest
from numpy.lib import recfunctions
from recorded_runs import rewrite

import ifco
from ifco.agents.wire import messages, rows
from ifco.scenarios.formats import Format
from ifco.tools.log import reader

pytestmark = pytest.mark.usefixtures("no_report")


@pytest.fixture
def older(run, tmp_path, monkeypatch):
    """Without the topic `sample`, the last field of `tally` and a column of `feedback`."""
    last = messages.Tally._fields[-1]
    monkeypatch.setattr(messages.Tally, "_field_defaults", {last: 0})
    monkeypatch.setattr(messages.Tally.__new__, "__defaults__", (0,))
    kept = [name for name in rows.OUTCOME.names if name != "sinr_cdb"]

    def schema(text):
        loaded = json.loads(text.replace(b'["sinr_cdb", "<i2"], ', b""))
        fields = loaded["items"]["prefixItems"]
        fields[:] = [field for field in fields if field["title"] != last]
        return json.dumps(loaded).encode()

    def data(topic, message):
        batch = msgpack.unpackb(message.data)
        if topic == "progress":
            batch["batches"].pop("sample", None)
        for values in batch if topic == "tally" else ():
            values.pop()
        for values in batch if topic == "feedback" else ():
            table = np.frombuffer(values[3], rows.OUTCOME)[kept]
            values[3] = recfunctions.repack_fields(table).tobytes()
        return None if topic == "sample" else msgpack.packb(batch)

    return rewrite(run.log, tmp_path / "older.mcap", data, schema=schema)


def test_it_replays_with_defaults_for_what_it_lacks(run, older):
    summary = ifco.replay(older).summary
    for key in ("digest", "aggregate_throughput_bps", "harq_error_rate", "colours"):
        assert summary[key] == run.result.summary[key]


def test_it_lists_what_it_stored_and_no_more(run, older):
    old, new = (next(ifco.read_messages(log, topics="feedback")) for log in (older, run.log))
    assert old["rows"] == [{k: v for k, v in row.items() if k != "sinr_cdb"} for row in new["rows"]]
    tally = next(ifco.read_messages(older, topics="tally"))
    assert list(tally)[2:] == list(messages.Tally._fields[:-1])


def test_all_that_it_stored_is_verified(run, older):
    verification = ifco.verify(older)
    assert verification.difference is None
    assert verification.messages == sum(sent.message.topic != "sample" for sent in run.sent)
    assert ifco.verify(older, overrides={"traffic.rate_bps": 1e6}).difference


def test_it_resumes_into_todays_layout_and_is_kept_if_that_fails(run, older, copy, monkeypatch):
    os.truncate(older.replace(copy), copy.stat().st_size - 3)
    before = copy.read_bytes()
    with monkeypatch.context() as patch:
        patch.setattr("ifco.agents.transceiver.Transceiver.step", lambda *_: [])
        with pytest.raises(ifco.RunError, match="no longer sends"):
            ifco.resume(copy.parent, processes=1)
    assert copy.read_bytes() == before
    assert ifco.resume(copy.parent, processes=1).summary["digest"] == run.result.summary["digest"]
    assert list(ifco.read_messages(copy, topics="tally")) == list(
        ifco.read_messages(run.log, topics="tally")
    )


def test_topics_whose_meaning_changed_are_listed_but_not_verified(run, monkeypatch):
    def upgrade(topics):
        return {family: topic for family, topic in topics.items() if family != "bursts"}

    monkeypatch.setattr(reader, "LAYOUT", reader.LAYOUT._replace(format=Format([upgrade])))
    assert len(list(ifco.read_messages(run.log))) == len(run.sent)
    verification = ifco.verify(run.log)
    compared = sum(sent.message.topic != "bursts" for sent in run.sent)
    assert (verification.messages, verification.difference) == (compared, None)
    assert ifco.verify(run.log, overrides={"traffic.rate_bps": 1e6}).difference


def test_a_digest_that_differs_is_found_even_if_no_message_does(run, monkeypatch):
    monkeypatch.setattr(reader.Log, "comparable", lambda *_: [])
    monkeypatch.setattr(reader.Log, "sent_by", lambda *_: {})
    assert ifco.verify(run.log).difference is None
    assert ifco.verify(run.log, overrides={"traffic.rate_bps": 1e7}).difference.field == "digest"


def test_messages_without_a_field_that_is_needed_are_refused(run, tmp_path):
    log = rewrite(run.log, tmp_path / "log", schema=lambda text: text.replace(b"sender", b"from"))
    with pytest.raises(ifco.InputError, match="they have no field sender"):
        ifco.replay(log)
