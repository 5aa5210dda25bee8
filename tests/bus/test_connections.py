import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from shuffled_bus import ShuffledWire

from ifco.bus.codec import MalformedError
from ifco.bus.connections import HEADER, Connections, prefix
from ifco.bus.errors import RunError


@pytest.mark.parametrize("seed", range(10))
def test_bodies_arrive_once_and_in_order_over_a_bad_wire(seed):
    wire = ShuffledWire(seed, loss=0.5)
    ends, got = {n: Connections(n, wire.transmit) for n in (1, 2)}, {1: [], 2: []}
    bodies = [b"%d" % n for n in range(40)]
    for time in range(5000):
        if time < len(bodies):
            ends[1].send(2, bodies[time])
            ends[2].send(1, bodies[time])
        for receiver, packet in wire.arrivals():
            if delivery := ends[receiver].receive(packet):
                got[receiver].append(bytes(delivery[1]))
        if time % 10 == 0:
            for end in ends.values():
                end.tick(0.1)
    assert got == {1: bodies, 2: bodies}
    assert not ends[1].peers[2].unacknowledged
    assert not ends[2].peers[1].unacknowledged


def test_a_cut_link_queues_only_beats():
    queued = []
    links = Connections(1, queued.append)
    links.send(2, bytes(10_000))
    for _ in range(100):
        links.tick(0.1)
    assert sum(map(len, queued)) == 10_000 + 101 * HEADER.size
    assert links.peers[2].silent_s == pytest.approx(10)


def test_a_host_of_an_earlier_run_is_ignored():
    packets = []
    Connections(0, packets.append).send(5, b"welcome")
    host = Connections(5, packets.append)
    host.receive(packets.pop())
    host.send(0, b"steps")
    new_supervisor = Connections(0, packets.append)
    assert new_supervisor.receive(packets.pop()) is None
    assert not new_supervisor.peers


def test_sender_and_receiver_both_name_the_size_limit():
    packets = []
    Connections(1, packets.append).send(2, bytes(101))
    strict = Connections(2, packets.append)
    strict.limit_bytes = 100
    with pytest.raises(MalformedError, match="101 bytes: the limit is 100"):
        strict.receive(packets[0])
    with pytest.raises(RunError, match="101 bytes: the limit is 100"):
        strict.send(1, bytes(101))


@settings(derandomize=True, deadline=None, database=None)
@given(st.binary(max_size=60))
def test_any_packet_is_handled_or_refused_and_spoils_no_other_link(tail):
    packets = []
    Connections(2**63 + 12345, packets.append).send(1, b"good")
    links = Connections(1, lambda packet: None)
    with contextlib.suppress(MalformedError):
        links.receive(prefix(1) + tail)
    assert links.receive(packets[0])[1] == b"good"
