"""The links between hosts, with a broker and all hosts in this process."""

import contextlib
import socket
import time

import psutil
import pytest

from ifco.bus import direct
from ifco.bus.direct import Contact, DirectSpoke, Terms, own_interface
from ifco.bus.endpoint import Endpoint
from ifco.bus.errors import RunError
from ifco.bus.keys import Key
from ifco.bus.sockets import Broker
from ifco.tools.dev.relay import Relay, free_port
from ifco.tools.supervisor.traffic import fallback_warning, link_bytes

LIMIT_BYTES = 2**16


class Hosts(contextlib.ExitStack):
    """The broker lists all their keys."""

    def __init__(self, count=2, machine="127.0.0.1"):
        super().__init__()
        own = Key.generate("supervisor", f"{machine}:{free_port()}")
        keys = [Key.generate("host", own.address, own) for _ in range(count)]
        self.terms = Terms([key.public_key for key in keys], [0, 0], None, None, machine)
        self.callback(Broker(own.address, own.secret_key, self.terms.keys, LIMIT_BYTES).close)
        self.ends, self.sent = {}, 0
        for number, key in enumerate(keys, 1):
            wire = DirectSpoke(own.address, number, key.secret_key, own.public_key)
            self.ends[number] = Endpoint(wire, number, lambda: None)
            self.ends[number].links.limit_bytes = LIMIT_BYTES
            self.callback(wire.close)

    def listen(self, number, **terms):
        return self.ends[number].wire.listen(self.terms._replace(**terms), LIMIT_BYTES)

    def connect(self, *contacts):
        for end in self.ends.values():
            end.wire.subscribe_to(list(self.ends), contacts)

    def passes_directly(self, sender=1, receiver=2, size=10):
        """Deliver one letter, whatever way it takes."""
        wire, inbox = self.ends[sender].wire, self.ends[receiver].inbox
        relayed_bytes, deadline = wire.relayed_bytes[receiver], time.monotonic() + 30
        self.sent += 1
        self.ends[sender].send(receiver, "letter", self.sent, bytes(size))
        while not inbox:
            assert time.monotonic() < deadline, "the letter was lost"
            time.sleep(0.02)
            for end in self.ends.values():
                end.poll()
        assert list(inbox) == [(sender, ["letter", self.sent, bytes(size)])]
        inbox.clear()
        return wire.relayed_bytes[receiver] == relayed_bytes

    def await_link(self, sender=1, receiver=2):
        assert any(self.passes_directly(sender, receiver) for _ in range(1500))


def port_of(contact):
    return int(contact.address.rpartition(":")[2])


@pytest.mark.parametrize("machine", ["127.0.0.1", "[::1]"])
def test_a_cluster_on_loopback_listens_only_there_and_passes_the_largest_message(machine):
    if machine == "[::1]":
        try:
            socket.create_server(("::1", 0), family=socket.AF_INET6).close()
        except OSError:
            pytest.skip("needs IPv6")
    with Hosts(3, machine) as hosts:
        contacts = [hosts.listen(number) for number in hosts.ends]
        listening = [it.laddr for it in psutil.Process().net_connections() if it.status == "LISTEN"]
        ours = [it.ip for it in listening if it.port in map(port_of, contacts)]
        assert ours == [machine.strip("[]")] * 3
        hosts.connect(*contacts)
        for pair in [(1, 2), (3, 2), (2, 1)]:
            hosts.await_link(*pair)
            assert hosts.passes_directly(*pair, size=LIMIT_BYTES - 20)


@pytest.mark.parametrize("fault", [Relay.cut, Relay.stalled])
def test_a_dead_link_falls_back_with_nothing_lost_and_is_used_again_once_it_works(fault):
    with Hosts() as hosts:
        relay = hosts.enter_context(Relay(port_of(hosts.listen(1))))
        hosts.connect(Contact(f"127.0.0.1:{relay.port}"), hosts.listen(2))
        hosts.await_link()
        assert hosts.passes_directly(size=50_000)
        assert relay.carried_bytes == pytest.approx(50_000, abs=2000)
        with fault(relay):
            assert not hosts.passes_directly()
            assert hosts.ends[1].wire.fallen_back == {2}
            hosts.await_link(2, 1)
        hosts.await_link()


def test_a_host_neither_serves_nor_hears_a_key_that_was_not_vouched_for(monkeypatch):
    monkeypatch.setattr(direct, "CONNECTING_S", 0)
    with Hosts(3) as hosts:
        vouched = [*hosts.terms.keys[:2], Key.generate("other", "").public_key]
        hosts.connect(hosts.listen(1, keys=vouched), hosts.listen(2), hosts.listen(3))
        for pair in [(1, 2), (2, 3), (3, 2)]:
            hosts.await_link(*pair)
        for _ in range(10):
            assert not hosts.passes_directly(1, 3)
            assert not hosts.passes_directly(3, 1)
        assert 3 in hosts.ends[1].wire.fallen_back


def test_the_loopback_address_of_another_machine_is_not_dialled():
    with Hosts() as hosts:
        first, second = hosts.listen(1), hosts.listen(2)
        assert first.only_on == socket.gethostname()
        hosts.connect(first._replace(only_on="elsewhere"), second)
        hosts.await_link(2, 1)
        assert not any(hosts.passes_directly() for _ in range(10))


def test_a_host_takes_a_free_port_of_its_range_or_names_the_cause():
    with Hosts(3) as hosts:
        taken = port_of(hosts.listen(1))
        assert taken < port_of(hosts.listen(2, ports=[taken, taken + 9])) <= taken + 9
        with pytest.raises(RunError, match=f"cannot listen on 127.0.0.1:{taken}: Address already"):
            hosts.listen(3, ports=[taken, taken])


def test_a_host_on_the_supervisors_machine_is_reached_as_the_supervisor_is():
    assert own_interface("localhost:1", "0.0.0.0") == ("127.0.0.1", None)
    # Not an address as written, and loopback once resolved, like a machine's own name on Debian.
    assert own_interface("127.1:1", "0.0.0.0") == ("0.0.0.0", "127.1")


def test_relayed_bytes_count_on_both_links_of_the_supervisor():
    tallies = {0: [[71, 5, 0], [99, 1, 0]], 1: [[0, 20, 0], [72, 1000, 300]], 2: [[71, 40, 40]]}
    assert link_bytes(tallies, [0, 71, 72]) == {
        (0, 1): 45, (0, 2): 300, (1, 0): 320, (1, 2): 700, (2, 0): 40,
    }  # fmt: skip


def test_the_warning_stays_short_in_a_large_cluster():
    assert "to 0, 1, 2, 3, 4, 5, 6, 7 and 2 more:" in fallback_warning("a", list("9876543210"))
