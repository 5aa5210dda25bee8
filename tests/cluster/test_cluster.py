"""Toy agents on hosts that join by hand, over CURVE on loopback."""

import contextlib
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest
import zmq
from toy_system import reference, run_toys, toy_system

from ifco.bus.codec import pack
from ifco.bus.connections import DATA, HEADER, MAGIC, Connections, prefix
from ifco.bus.keys import Key, read_key
from ifco.bus.sockets import Broker, Spoke
from ifco.tools.cluster.crew import ClusterCrew
from ifco.tools.cluster.file import read_cluster
from ifco.tools.cluster.setup import create_cluster
from ifco.tools.dev.relay import Relay, free_port
from ifco.tools.supervisor.child import python_command, python_environment
from ifco.tools.supervisor.identity import identity

FRAMES = 600


class Bench:
    """A cluster of two hosts. The second reaches the supervisor through a relay."""

    def __init__(self, folder, port, relay):
        self.path, self.port, self.relay, self.hosts = folder / "c.toml", port, relay, []
        self.cluster = create_cluster(self.path, by_hand=2, address=f"127.0.0.1:{port}")
        second = self.cluster.key_path("host-2")
        second.write_text(second.read_text().replace(f":{port}", f":{relay.port}"))

    def edit(self, old, new):
        self.path.write_text(self.path.read_text().replace(old, new, 1))

    def key(self, name):
        return read_key(self.cluster.key_path(name))

    def join(self, *names, wait_s=60):
        for name in names:
            arguments = ["join", str(self.cluster.key_path(name)), str(wait_s)]
            command = python_command("toy_system") + arguments
            self.hosts.append(
                subprocess.Popen(command, env=python_environment(), stdout=-1, text=True)
            )

    def crew(self, **limits):
        crew = ClusterCrew(read_cluster(self.path))
        crew.limits = replace(crew.limits, **{"join_s": 30} | limits)
        return crew

    def endings(self):
        return [(host.communicate(timeout=20)[0].strip(), host.returncode) for host in self.hosts]


@pytest.fixture
def bench(tmp_path):
    port = free_port()
    with Relay(port) as relay:
        bench = Bench(tmp_path, port, relay)
        yield bench
        for host in bench.hosts:
            host.kill()
            host.communicate()


def at_frames(actions):
    """A progress callback that runs each action once its frame is reached."""
    done = 0

    def progress(frames):
        nonlocal done
        done += frames
        for frame in [frame for frame in actions if frame <= done]:
            actions.pop(frame)()

    return progress


def test_hosts_join_before_and_after_the_supervisor_and_outlive_cuts(bench):
    def cut():
        with bench.relay.cut():
            time.sleep(1)

    bench.join("host-2")
    time.sleep(1)
    cuts = {50: cut, 300: cut}
    with ThreadPoolExecutor(1) as pool:
        run = pool.submit(run_toys, bench.crew(), progress=at_frames(cuts), frames=FRAMES, sites=2)
        bench.join("host-1")
    assert run.result().error is None
    assert run.result().measurements == [reference(toy_system(frames=FRAMES, sites=2))[0]]
    assert not cuts
    link_bytes = run.result().link_bytes
    assert link_bytes[1, 2] > link_bytes[0, 2]
    assert link_bytes[2, 1] > link_bytes[0, 1]
    assert bench.endings() == [("", 0), ("", 0)]


def test_a_lasting_cut_between_hosts_is_told_and_changes_nothing(bench, capsys):
    with Relay(free_port()) as relay, contextlib.ExitStack() as cuts:
        own = f'direct_listen = "127.0.0.1:{relay.target_port}"\n'
        bench.edit("kinds", f'direct_address = "127.0.0.1:{relay.port}"\n{own}kinds')
        bench.join("host-1", "host-2")

        def cut_once_in_use(_):
            if relay.carried_bytes > 20_000:
                cuts.enter_context(relay.cut())

        outcome = run_toys(bench.crew(), progress=cut_once_in_use, frames=FRAMES, sites=2)
    assert outcome.measurements == [reference(toy_system(frames=FRAMES, sites=2))[0]]
    assert min(outcome.link_bytes[1, 2], outcome.link_bytes[0, 2]) > 20_000
    assert capsys.readouterr().err.count("no direct link from host host-1 to host host-2") == 1


@pytest.mark.parametrize(
    ("line", "told"),
    [("direct = false", "have no effect with direct = false"), ("", "host-2 cannot listen on")],
)
def test_with_direct_links_off_or_no_free_port_all_passes_the_supervisor(bench, capsys, line, told):
    bench.edit("direct = true", f'{line}\ndirect_ports = "{bench.port}"')
    bench.join("host-1", "host-2")
    outcome = run_toys(bench.crew())
    assert outcome.measurements == [reference(toy_system())[0]]
    assert outcome.link_bytes.keys() == {(0, 1), (0, 2), (1, 0), (2, 0)}
    assert told in capsys.readouterr().err


def test_a_lasting_cut_ends_the_run_on_every_machine(bench):
    bench.join("host-1", "host-2")
    cut = bench.relay.cut()
    outcome = run_toys(bench.crew(silence_s=2), progress=at_frames({50: cut.__enter__}), frames=900)
    assert "host host-2 was silent for 2 s" in str(outcome.error)
    assert not outcome.measurements[0].complete
    first, second = bench.endings()
    assert first == (str(outcome.error), 1)
    assert "supervisor at 127.0.0.1" in second[0]
    assert second[1] == 1


def test_a_busy_host_stops_when_another_fails(bench):
    bench.join("host-1", "host-2")
    interrupt = {1: lambda: bench.hosts[1].terminate()}
    fault = ["channel", 0, 80, "sleep", 600]
    outcome = run_toys(
        bench.crew(silence_s=2), progress=at_frames(interrupt), frames=99, fault=fault
    )
    assert "host host-2 was silent" in str(outcome.error)
    assert bench.endings()[0][0].endswith(str(outcome.error))


def test_a_host_that_joins_twice_is_named(bench):
    bench.join("host-1", "host-1")
    assert "host host-1 joined twice" in str(run_toys(bench.crew()).error)
    assert all("joined twice" in said and code == 1 for said, code in bench.endings())


def test_a_host_with_an_unlisted_key_is_told_so_and_never_arrives(bench):
    stranger = Key.generate("other", bench.cluster.address, bench.key("supervisor"))
    stranger.save(bench.cluster.key_path("other").parent)
    bench.join("other")
    crew = bench.crew(join_s=0.3)
    start = crew.start
    crew.start = lambda: (start(), bench.hosts[0].wait(30))
    error = str(run_toys(crew).error)
    assert error.startswith("host host-1, host host-2 did not arrive within 0.3 s")
    assert "an unlisted key was refused" in error
    assert bench.endings() == [
        (f"the supervisor at 127.0.0.1:{bench.port} does not list the key of host other", 1)
    ]


def test_a_host_gives_up_on_a_supervisor_that_never_comes(bench):
    bench.join("host-1", wait_s=0.3)
    [(said, code)] = bench.endings()
    assert (said.startswith("no supervisor answered"), code) == (True, 1)


def test_a_port_in_use_is_named(bench):
    bench.edit(f":{bench.port}", f":{bench.relay.port}")
    assert "cannot listen on 127.0.0.1" in str(run_toys(bench.crew()).error)


def numbered(body):
    return HEADER.pack(MAGIC, 0, 77, DATA, 1, 0) + body


@pytest.mark.parametrize(
    ("packet", "told"),
    [
        (numbered(pack(["hello", {"name": "host-1", "ifco": "0.0.1"}])), "it runs ifco 0.0.1"),
        (numbered(pack(["hello", {"name": "host-9"}])), "host-9 is not in the cluster file"),
        (prefix(0) + b"?", "malformed message arrived: a packet of 13 bytes"),
        (numbered(b"\xc1"), "malformed message arrived: not valid msgpack"),
        (numbered(pack(["steps", 0, []])), "malformed message arrived from a stranger"),
        (numbered(bytes(5001)), "5,001 bytes: the limit is 5,000"),
    ],
    ids=["version", "name", "short", "not msgpack", "out of turn", "oversized"],
)
def test_what_a_listed_client_gets_wrong_is_named(bench, packet, told):
    key = bench.key("host-1")
    spoke = Spoke(key.address, 77, key.secret_key, key.supervisor_key)
    crew = bench.crew(message_bytes=5000)
    crew.start = lambda: spoke.send(packet)
    try:
        assert told in str(run_toys(crew).error)
    finally:
        spoke.close()


def test_other_source_under_the_same_version_number_is_a_mismatch(bench):
    ours = {"name": "host-1"} | identity()
    assert bench.crew().objection(ours) is None
    assert "another version" in bench.crew().objection(ours | {"source": "0" * 12})


def test_only_a_listed_key_can_read_or_publish(bench):
    own, listed = bench.key("supervisor"), bench.key("host-1")
    unlisted = Key.generate("other", own.address, own)
    broker = Broker(own.address, own.secret_key, [listed.public_key], 10_000)
    clients = [Spoke(own.address, 5, k.secret_key, own.public_key) for k in (listed, unlisted)]
    plain = clients[1].context.socket(zmq.XSUB)
    plain.linger = 0
    plain.connect(f"tcp://{own.address}")
    plain.send(b"\x01")
    try:
        heard, read, deadline = set(), [], time.monotonic() + 20
        while (len(read) < 20 or not broker.gate.refusals) and time.monotonic() < deadline:
            for number, send in enumerate([clients[0].send, clients[1].send, plain.send]):
                send(prefix(0) + bytes([number]))
            Connections(0, broker.send).send(5, b"secret")
            time.sleep(0.01)
            heard |= {packet[-1] for packet in broker.drain()}
            read += clients[0].drain()
        assert heard == {0}
        assert read[0].endswith(b"secret")
        assert not list(clients[1].drain())
        assert not plain.poll(0)
    finally:
        for wire in (*clients, broker):
            wire.close()
