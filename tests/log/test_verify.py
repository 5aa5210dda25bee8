import json
import math

import msgpack
import numpy as np
import pytest
from recorded_runs import cli, record, rewrite
from tiny import tiny

import ifco
from ifco.agents.transceiver import Transceiver
from ifco.agents.wire import messages, rows
from ifco.tools.log.differences import first_difference
from ifco.tools.log.layout import row_type

OWN_SCHEME = """
import pathlib
import ifco

pathlib.Path({marker!r}).touch()

class Mine(ifco.Distributed):
    pass
"""


@pytest.mark.parametrize("agent", [None, "channel", "coordinator", "terminal.2", "transceiver.4"])
def test_unchanged_agents_send_what_was_recorded(run, agent):
    sent = sum(agent in (None, s.kind, f"{s.kind}.{s.message.sender}") for s in run.sent)
    verification = ifco.verify(run.log, agent=agent)
    assert sent > 0
    assert (verification.messages, verification.difference) == (sent, None)


def alter(run, monkeypatch, change):
    """Make one transceiver pass one message of bursts through `change`. Returns that message."""
    target = next(s.message for s in run.sent if s.message.topic == "bursts" and s.start >= 48)
    step = Transceiver.step

    def altered(self, start, stop, inbox):
        sent = step(self, start, stop, inbox)
        return [new for old in sent for new in (change(old) if old == target else [old])]

    monkeypatch.setattr(Transceiver, "step", altered)
    return target


def weaker(message):
    bursts = np.frombuffer(message.rows, rows.BURST).copy()
    bursts["power"][-1] = 0.25
    return [message._replace(rows=bursts.tobytes())]


def test_a_changed_value_is_named_down_to_its_column(run, monkeypatch):
    target = alter(run, monkeypatch, weaker)
    agent = f"transceiver.{target.sender}"
    field = f"rows[{len(target.rows) // rows.BURST.itemsize - 1}].power"
    result = cli("replay", run.log, "--verify", "--json")
    assert result.exit_code == 1
    assert json.loads(result.stdout)["verification"]["difference"] == {
        "drop": 0, "frame": target.frame, "agent": agent, "topic": "bursts",
        "change": "changed", "field": field, "recorded": 1.0, "now": 0.25,
    }  # fmt: skip
    assert f"frame {target.frame}, agent {agent}, topic bursts: field {field} was" in result.stderr

    assert ifco.verify(run.log, agent=agent).difference.field == field
    # The others get the recorded bursts, not the altered ones.
    assert ifco.verify(run.log, agent="channel").difference is None
    assert cli("replay", run.log, "--verify", "--agent", "terminal").exit_code == 0


@pytest.mark.parametrize(("copies", "change"), [(0, "missing"), (2, "extra")])
def test_missing_and_extra_messages(run, monkeypatch, copies, change):
    target = alter(run, monkeypatch, lambda message: [message] * copies)
    difference = ifco.verify(run.log).difference
    assert (difference.change, difference.frame) == (change, target.frame)
    assert difference.agent == f"transceiver.{target.sender}"


def test_an_agent_that_now_raises_is_named(run, monkeypatch):
    target = alter(run, monkeypatch, lambda _: 1 / 0)
    with pytest.raises(ifco.RunError, match=f"transceiver {target.sender} failed at frame"):
        ifco.verify(run.log)


def test_a_changed_setting_shows_in_the_agent_that_uses_it(run):
    difference = ifco.verify(run.log, overrides={"radio.shadowing_db": 3}).difference
    assert (difference.agent, difference.topic[:6]) == ("channel.0", "pilots")
    with pytest.raises(ifco.RunError, match="step_frames=4"):
        ifco.verify(run.log, overrides={"execution.step_frames": 2})


def test_an_edited_log_is_found_out(run, tmp_path):
    def edit(topic, message):
        batch = msgpack.unpackb(message.data)
        if topic == "tally":
            batch[2][3] += 1
        return msgpack.packb(batch)

    difference = ifco.verify(rewrite(run.log, tmp_path / "edited", edit)).difference
    assert (difference.agent, difference.field) == ("basestation.2", "virtual_frames")


def test_odd_values():
    def compare(old, new):
        found = first_difference(0, "kind", [old], [new])
        return found and (found.field, found.recorded, found.now)

    context = messages.Context(0, "context.1", 0, 1, 2, 3, 4, math.nan, [5, 6])
    assert compare(context, context._replace(next_arrival_frame=float("nan"))) is None
    assert compare(context, context._replace(next_arrival_frame=math.inf))[1:] == ("nan", "inf")
    assert compare(context, context._replace(unacknowledged=[5])) == ("unacknowledged[1]", 6, None)
    bursts = messages.Bursts(0, "bursts", 0, b"")
    assert compare(bursts, bursts._replace(rows=b"odd"))[0] == "rows"


def test_own_code_runs_only_when_allowed(tmp_path):
    marker, source, log = tmp_path / "imported", tmp_path / "mine.py", tmp_path / "log.mcap"
    source.write_text(OWN_SCHEME.format(marker=str(tmp_path / "first")))
    record(tmp_path / "first.mcap", tiny({"scheme.name": f"{source}:Mine", "duration_s": 0.1}))
    source.unlink()

    def with_unseen_code(data):
        scenario = msgpack.unpackb(data)
        code = OWN_SCHEME.format(marker=str(marker)).encode()
        scenario["files"]["scheme.name"] = [str(tmp_path / "escaped.py"), code]
        return msgpack.packb(scenario)

    rewrite(tmp_path / "first.mcap", log, attachment=with_unseen_code)
    assert cli("replay", log, "--out", tmp_path / "out").exit_code == 0
    assert cli("replay", log, "--list").exit_code == 0
    for flags in ([], ["--agent", "channel"], ["--set", "seed=1"]):
        refused = cli("replay", log, "--verify", *flags)
        assert (refused.exit_code, "--allow-code" in refused.stderr) == (2, True)
    assert not source.exists()
    assert not (tmp_path / "escaped.py").exists()

    edited = tmp_path / "edited.py"
    edited.write_text("import ifco\nclass Mine(ifco.Distributed): pass\n")
    assert cli("replay", log, "--verify", "--set", f"scheme.name={edited}:Mine").exit_code == 0
    assert not marker.exists()
    assert "all as recorded" in cli("replay", log, "--verify", "--allow-code").stdout
    assert marker.exists()


@pytest.mark.parametrize(
    ("agent", "setting", "cause"),
    [
        ("terminal", "execution.terminals_per_agent=2", "goes to another agent"),
        ("transceiver", "terminals.per_sector=1", "is not one of 0 to 20"),
    ],
)
def test_inputs_of_another_network_never_reach_an_agent(run, agent, setting, cause):
    result = cli("replay", run.log, "--verify", "--agent", agent, "--set", setting)
    assert result.exit_code == 2
    assert cause in result.stderr


@pytest.mark.parametrize(
    ("agent", "family", "column", "value", "cause"),
    [
        ("channel", "bursts", "terminal", 10**9, "terminal 1000000000 is not"),
        ("channel", "bursts", "frame", -(2**31), "frame -2147483648 is not"),
        ("terminal", "receptions", "harq_channel", 16, "harq_channel 16 is not one of 0 to 15"),
        ("transceiver", "grants", "power", 1, "a sector has a partition twice"),
        ("transceiver", "feedback", "partition", 255, "partition 255 is not"),
        ("basestation", "report", "serving", 0, "goes to another agent"),
        ("coordinator", "site-report", "serving", -1, "serving -1 is not"),
    ],
)
def test_edited_rows_never_reach_an_agent(run, tmp_path, agent, family, column, value, cause):
    message_type = messages.MESSAGE_TYPES[family]

    def edited(message):
        table = np.frombuffer(bytearray(message.rows), row_type(message_type, message[3]))
        table[column] = value
        return message._replace(rows=table.tobytes() * (2 if family == "grants" else 1))

    def edit(topic, batch):
        if topic != family:
            return batch.data
        return msgpack.packb([edited(message_type(*it)) for it in msgpack.unpackb(batch.data)])

    with pytest.raises(ifco.InputError, match=cause):
        ifco.verify(rewrite(run.log, tmp_path / "edited", edit), agent=agent)
