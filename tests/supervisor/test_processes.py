"""Real processes and sockets, with toy agents."""

import asyncio
import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
from toy_system import reference, run_toys, toy_crew, toy_system

from ifco.bus.codec import Codec
from ifco.bus.errors import RunError
from ifco.scenarios.errors import InputError
from ifco.tools.supervisor.child import python_environment, survivors
from ifco.tools.supervisor.crew import LocalCrew


def expected(drop=0, **options):
    return reference(toy_system(drop, **options))[0]


def all_ended(crew):
    return all(child.process.returncode is not None for child in crew.children.values())


class Tape:
    def __init__(self, on_write=lambda: None):
        self.events, self.on_write = [], on_write

    def begin_drop(self, drop, system):
        self.codec = Codec(system.message_types)
        self.events.append(("begin", drop))

    def write(self, kind_name, start, payload):
        self.on_write()
        self.events.append(("write", start, kind_name, self.codec.decode(payload)))

    def step_done(self, stop):
        self.events.append(("done", stop))

    def end_drop(self):
        self.events.append(("end",))


@pytest.mark.parametrize("hosts", [2, 4])
def test_drops_reuse_the_hosts_even_if_some_have_no_site(hosts):
    crew, frames = toy_crew(hosts), []
    outcome = run_toys(crew, [3, 0, 1], progress=frames.append, sites=2)
    assert outcome.error is None
    assert outcome.measurements == [expected(drop, sites=2) for drop in (3, 0, 1)]
    assert sum(frames) == 150
    assert len(crew.children) == hosts
    assert {(0, host) for host in range(1, hosts + 1)} < outcome.link_bytes.keys()
    assert all_ended(crew)


@pytest.mark.parametrize("hosts", [0, 2])
def test_the_record_gets_every_message_once_and_before_its_step_is_done(hosts):
    tape = Tape()
    outcome = run_toys(toy_crew(hosts) if hosts else None, record=tape)
    assert (tape.events[0], tape.events[-1]) == (("begin", 0), ("end",))
    written, stops = Counter(), [-8]
    for what, frame, *rest in tape.events[1:-1]:
        assert frame >= stops[-1]
        if what == "done":
            stops.append(frame)
        else:
            written.update(map(repr, rest[1]))
    assert stops == [*range(-8, 50, 4), 50]
    everything = reference(toy_system())[1]
    assert written == Counter(map(repr, everything))
    if hosts:
        arrived_bytes = outcome.link_bytes[1, 0] + outcome.link_bytes[2, 0]
        assert 1 < arrived_bytes / len(tape.codec.encode(everything)) < 1.25


def test_an_agent_that_raises_is_named_and_what_was_measured_comes_back():
    crew = toy_crew(2)
    outcome = run_toys(crew, frames=900, fault=["terminal", 4, 300, "raise"])
    assert re.match("host 2: terminal 4 failed at frame 300: ZeroDivisionErr", str(outcome.error))
    [partial] = outcome.measurements
    assert not partial.complete
    assert 150 < partial.frames <= 300
    assert partial.digest == expected(frames=partial.frames).digest
    assert all_ended(crew)


def test_bad_input_found_by_a_host_stays_bad_input():
    with pytest.raises(InputError, match=r"^toy\.toml: no such colour$"):
        run_toys(toy_crew(2), fault=["channel", 0, None, "bad input"])


@pytest.mark.parametrize(
    ("how", "told"),
    [("SIGKILL", "host 1 was killed by signal 9"), ("SIGSTOP", "host 1 was silent for 2 s")],
)
def test_a_dead_or_frozen_host_is_named(how, told):
    crew = toy_crew(2, silence_s=2)
    assert told in str(run_toys(crew, fault=["channel", 0, 20, how]).error)
    assert all_ended(crew)


def test_a_host_that_cannot_start_is_named_with_its_last_words():
    error = run_toys(LocalCrew(2, worker="no_such_module")).error
    assert re.match(r"host \d exited with code 1: .*no_such_module", str(error))


@pytest.mark.parametrize("how", ["sleep", "hold the lock"])
def test_a_computation_longer_than_the_silence_limit_trips_nothing(how):
    outcome = run_toys(toy_crew(2, silence_s=1.5), fault=["channel", 0, 20, how, 2.5])
    assert (outcome.error, outcome.measurements) == (None, [expected()])


def test_a_blocked_record_holds_the_hosts_back_and_trips_nothing(capsys):
    printed_meanwhile = []

    def block_once():
        if not printed_meanwhile:
            time.sleep(2.5)
            printed_meanwhile.append(capsys.readouterr().err)

    crew, fault = toy_crew(2, silence_s=1.5), ["channel", 0, 120, "sleep", 0]
    outcome = run_toys(crew, record=Tape(block_once), frames=200, fault=fault)
    assert (outcome.error, outcome.measurements) == (None, [expected(frames=200)])
    assert printed_meanwhile == [""]  # the channel may run 100 frames ahead, not 120
    assert "[host 1] misbehaving" in capsys.readouterr().err


def test_a_record_that_fails_ends_the_run():
    def fail():
        raise RunError("the disk is full")

    crew = toy_crew(2)
    assert str(run_toys(crew, record=Tape(fail)).error) == "the disk is full"
    assert all_ended(crew)


async def test_runs_in_a_running_loop_and_in_a_thread_at_once_do_not_meet():
    asyncio.get_running_loop()
    with ThreadPoolExecutor(1) as pool:
        other = pool.submit(run_toys, toy_crew(2), [1], frames=200)
        assert run_toys(toy_crew(2), frames=200).measurements == [expected(frames=200)]
        assert other.result().measurements == [expected(1, frames=200)]


def test_a_long_temporary_path_is_no_obstacle(tmp_path, monkeypatch):
    (folder := tmp_path / ("long" * 30)).mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    assert run_toys(toy_crew(2)).measurements == [expected()]


def test_logs_are_quiet_unless_asked_for_and_carry_agent_and_frame(capsys, monkeypatch):
    monkeypatch.delenv("IFCO_LOG", raising=False)
    run_toys(toy_crew(2))
    assert capsys.readouterr() == ("", "")
    monkeypatch.setenv("IFCO_LOG", "debug")
    run_toys(toy_crew(2), fault=["channel", 0, 20, "raise"])
    out, err = capsys.readouterr()
    assert not out
    assert re.search(r"\[host 2\].*step +agent=terminal frame=12", err)
    assert re.search(r"\[host 1\].*failed +agent='channel 0' frame=20\n.*Traceback", err)


SUPERVISOR = """
import signal, sys
from toy_system import *
signal.signal(signal.SIGINT, signal.default_int_handler)
hosts, fault = int(sys.argv[1]), ["channel", 0, 200, sys.argv[2], 600]
outcome = run_toys(toy_crew(hosts) if hosts else None, frames=900, fault=fault)
print(repr(outcome.error), outcome.measurements[0].frames > 0)
"""


@pytest.mark.parametrize(
    ("hosts", "busy", "number"),
    [
        (0, "sleep", signal.SIGINT),
        (2, "hang in C", signal.SIGINT),
        (2, "sleep", signal.SIGTERM),
        (2, "hang in C", signal.SIGKILL),
    ],
)
def test_a_stopped_supervisor_leaves_nothing_behind(hosts, busy, number):
    with tempfile.TemporaryDirectory() as folder:
        supervisor = subprocess.Popen(
            [sys.executable, "-c", SUPERVISOR, str(hosts), busy],
            env=python_environment() | {"TMPDIR": folder},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        assert "misbehaving" in supervisor.stdout.readline()
        children = psutil.Process(supervisor.pid).children()
        supervisor.send_signal(number)
        output = supervisor.communicate(timeout=10)[0]
        assert len(children) == hosts
        assert not survivors(children, 10)
        assert not os.listdir(folder)
    assert output == ("" if number == signal.SIGKILL else "KeyboardInterrupt() True\n")
