"""Other programs as the coordinator."""

import asyncio
import contextlib
import queue
import re
import shutil
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import msgpack
import numpy as np
import pytest
import zmq
from recorded_runs import cli
from tiny import tiny

import ifco
from ifco.bus.keys import Key
from ifco.tools.live import port

NODE_EXAMPLE = Path(__file__).parents[2] / "examples" / "node-coordinator"


@pytest.fixture
def start(monkeypatch):
    """Starts a run in a thread, and returns its address and its future."""
    said = queue.Queue()
    monkeypatch.setattr(port, "say", said.put)

    def started(scenario, address="ipc://port", call=ifco.run, **options):
        options = {"processes": 1, "wait_s": 60, "progress": False} | options
        future = pool.submit(call, scenario, coordinator=address, **options)
        while "Waiting for a coordinator" not in (line := said.get(timeout=120)):
            pass
        return line.split()[-1], future

    started.said = said
    with ThreadPoolExecutor() as pool:
        yield started


async def coordinate(address, answers=None, **options):
    async with ifco.connect(address, **options) as run:
        scheme = run.new_scheme(ifco.Distributed)
        async for decision in run:
            if answers is not None and (answers := answers - 1) < 0:
                raise ZeroDivisionError("mine")
            await run.answer(scheme.colour(decision.reports, decision.seed))


@contextlib.contextmanager
def by_hand(address, hello=None):
    """Gives a function that sends a message, if any, and returns the next."""
    with zmq.Context() as context, context.socket(zmq.DEALER) as socket:
        socket.rcvtimeo, socket.linger = 60_000, 0
        socket.connect(address)
        socket.send(msgpack.packb(hello or {"type": "hello", "protocol": 1}))

        def exchange(message=None):
            if message is not None:
                socket.send(message if isinstance(message, bytes) else msgpack.packb(message))
            return msgpack.unpackb(socket.recv())

        yield exchange


@pytest.fixture(scope="module")
def built_in():
    return ifco.run(tiny({"drops": 2}), processes=1, progress=False)


@pytest.mark.parametrize("processes", [1, 2])
def test_the_papers_scheme_from_outside_gives_its_digest_and_verifies(start, built_in, processes):
    address, run = start(built_in.scenario, out="out", record=True, processes=processes)
    asyncio.run(coordinate(address))
    digest = built_in.summary["digest"]
    assert run.result().summary["digest"] == ifco.replay("out").summary["digest"] == digest
    assert ifco.verify("out", progress=False).difference is None
    with pytest.raises(ifco.InputError, match="was another program"):
        ifco.verify("out", agent="coordinator")


def test_a_program_that_fails_is_quoted_and_its_run_can_be_resumed(start, built_in):
    address, run = start(built_in.scenario, out="out", record=True)
    with pytest.raises(ZeroDivisionError):
        asyncio.run(coordinate(address, answers=6))
    assert "gave up: ZeroDivisionError: mine" in str(run.exception())
    assert ifco.load_result("out").summary["drops"] == 1
    with pytest.raises(ifco.InputError, match="take --coordinator"):
        ifco.resume("out")
    address, run = start("out", call=ifco.resume)
    asyncio.run(coordinate(address))
    assert run.result().summary["digest"] == built_in.summary["digest"]


@pytest.mark.parametrize("address", ["ipc://port", "tcp://127.0.0.1:*"])
def test_strangers_and_a_pause_do_no_harm_but_its_death_ends_the_run(start, monkeypatch, address):
    monkeypatch.setattr(port, "NOTE_S", 0.05)
    address, run = start(tiny({"scheme.name": "powers"}), address, out="out", wait_s=None)
    with by_hand(address, hello=[1]) as stranger:
        assert "with the type 'hello'" in stranger()["error"]
    with by_hand(address) as exchange:
        assert exchange()["takes"] == "powers"
        decision = exchange()
        assert "Still waiting" in start.said.get(timeout=60)
        with by_hand(address) as second:
            assert second() == {"type": "end", "error": "this run has a coordinator"}
        time.sleep(0.15)
        for _ in range(2):
            answer = {"type": "answer", "frame": decision["frame"], "powers": [[1] * 4] * 21}
            decision = exchange(answer)
    assert "the outside program has gone" in str(run.exception())
    summary = ifco.load_result("out").summary
    assert (summary["complete"], summary["frames"] > 40) == (False, True)


def test_a_program_that_never_comes_or_never_answers(start):
    result = cli("run", "small", "--processes", 1, "--coordinator", "ipc://port", "--wait", 0.05)
    assert (result.exit_code, "no program said hello" in result.stderr) == (1, True)
    assert ifco.load_result(next(Path("results").iterdir())).summary["complete"] is False
    start.said.get()
    address, run = start(tiny(), wait_s=1)
    with by_hand(address) as exchange:
        assert [exchange()["type"] for _ in range(3)] == ["welcome", "decision", "end"]
    assert "gave no answer in 1 s" in str(run.exception())
    with pytest.raises(ifco.RunError, match="no run answered"):
        asyncio.run(coordinate("ipc://nobody", wait_s=0.05))


@pytest.mark.parametrize(
    ("answer", "rule"),
    [
        (b"\xc1", "one msgpack map"),
        ({"frame": 7}, "`frame` must be -4, not 7"),
        ({"powers": []}, "either `powers` or `allowed`"),
        ({"colours": 6}, "a multiple of 4"),
        ({"allowed": [[0]]}, "a list for each of the 84 terminals"),
        ({"allowed": [[4]] * 84}, "must list integers from 0 to 3"),
        ({"hints": {"a": [1]}}, "hint 'a' must be numbers with one row"),
    ],
)
def test_both_sides_learn_which_rule_an_answer_breaks(start, answer, rule):
    address, run = start(tiny())
    sound = {"type": "answer", "frame": -4, "colours": 4, "allowed": [[0]] * 84}
    with by_hand(address) as exchange:
        exchange(), exchange()
        end = exchange(answer if isinstance(answer, bytes) else sound | answer)
    assert rule in end["error"] == str(run.exception())


def test_another_version_is_named(start):
    address, run = start(tiny())
    with by_hand(address, {"type": "hello", "protocol": 2}) as exchange:
        assert "speaks protocol 2, and this ifco 1" in exchange()["error"] == str(run.exception())


def test_with_a_key_only_its_holder_is_admitted(start, built_in):
    supervisor = Key.generate("supervisor", "localhost:7450")
    for key in (supervisor, *(Key.generate(name, "localhost:7450", supervisor) for name in "ab")):
        key.save(Path())
    address, run = start(built_in.scenario, "tcp://127.0.0.1:*", coordinator_key="a.pub")
    for key in (None, "b.key"):
        with pytest.raises(ifco.RunError, match="needs another key"):
            asyncio.run(coordinate(address, key=key))
    asyncio.run(coordinate(address, key="a.key"))
    assert run.result().summary["digest"] == built_in.summary["digest"]


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        ("--coordinator inproc://x", "stay on this machine, unless you give --coordinator-key"),
        ("--coordinator ipc://port --coordinator-key no.pub", "cannot read the key"),
        ("--coordinator ipc://port --wait 0", "--wait must be above 0"),
        ("--coordinator ipc://port --set scheme.name=reuse1", "has no coordinator"),
        ("--wait 3", "--wait goes only with --coordinator"),
        ("--set scheme.outside=true", "take --coordinator"),
    ],
)
def test_bad_options_leave_nothing(flags, complaint):
    result = cli("run", "small", *flags.split())
    assert (result.exit_code, complaint in result.stderr) == (2, True)
    assert not Path("results").exists()


def test_a_bare_port_is_no_address():
    with pytest.raises(ifco.InputError, match=r"expected tcp://127\.0\.0\.1:PORT"):
        ifco.run(tiny(), coordinator=5557)
    with pytest.raises(ifco.InputError, match="expected tcp://HOST:PORT"):
        asyncio.run(coordinate(5557))


def test_the_manual_names_every_field(start):
    address, _ = start(tiny())
    with by_hand(address) as exchange:
        welcome, decision = exchange(), exchange()
    page = (NODE_EXAMPLE.parents[1] / "docs" / "outside.md").read_text(encoding="utf-8")
    fields = {*welcome, *welcome["network"], *decision, *decision["reports"]}
    assert fields - set(re.findall(r"`(\w+)`", page)) == set()


@pytest.mark.skipif(
    not (shutil.which("node") and (NODE_EXAMPLE / "node_modules").exists()),
    reason="needs Node, and `npm install` in examples/node-coordinator",
)
@pytest.mark.parametrize("standard", ["wimax", "lte", "nr"])
def test_the_node_client_gives_the_digest_of_its_rule_in_python(start, standard):
    class Same(ifco.PowerControl):
        def powers(self, reports, seed):
            weakest = np.full(21, np.inf)
            np.minimum.at(weakest, reports.serving, reports.received_bps)
            low = np.where(weakest >= 50_000, 0.25, 0.5)[:, None]
            return np.where(self.network.sector_band[:, None] == np.arange(3), 1, low)

    changes = {"link.standard": standard, "scheme.partitions": 3, "duration_s": 0.25}
    address, run = start(tiny(changes | {"scheme.name": "powers"}), "tcp://127.0.0.1:*")
    command = ["node", NODE_EXAMPLE / "coordinator.mjs", address]
    assert subprocess.check_output(command, text=True, timeout=120) == "gave 2 answers\n"
    inside = ifco.run(tiny(changes | {"scheme.name": Same}), progress=False)
    assert run.result().summary["digest"] == inside.summary["digest"]
