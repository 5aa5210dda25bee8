"""Watches the hosts of a run, tells them what to simulate, and hosts the recorder."""

import contextlib
import time
from dataclasses import replace
from typing import Any

import zmq

from ifco.bus.agent import System
from ifco.bus.codec import MalformedError
from ifco.bus.connections import SUPERVISOR
from ifco.bus.diagnostics import note
from ifco.bus.endpoint import TICK_S, Endpoint
from ifco.bus.errors import RunError
from ifco.bus.host import Host
from ifco.bus.node import Entry, Node, heard_in_full
from ifco.scenarios.errors import InputError
from ifco.tools.console.text import printable
from ifco.tools.supervisor.admissions import Admissions
from ifco.tools.supervisor.crew import Crew
from ifco.tools.supervisor.observer import Observer
from ifco.tools.supervisor.traffic import fallback_warning, link_bytes

TALLY_S = 2.0


class Supervisor:
    """Runs in its caller's thread and uses no event loop, so it works inside another one."""

    def __init__(self, crew: Crew, description: Any, observer: Observer) -> None:
        self._crew, self._description, self._observer = crew, description, observer
        self._endpoint: Endpoint | None = None
        self._node: Node | None = None
        self._turn = -1
        self._contacts: dict[int, list[Any] | None] = {}
        self._tallies: dict[int, list[list[int]]] = {}

    def start(self) -> None:
        """Start the hosts, which load the simulator while the caller does."""
        endpoint = self._endpoint = Endpoint(self._crew.open(), SUPERVISOR, self._check)
        endpoint.links.limit_bytes = self._crew.limits.message_bytes
        self._admissions = Admissions(self._crew, endpoint)
        self._crew.start()
        self._poller = zmq.Poller()
        for fd in endpoint.wire.fds:
            self._poller.register(fd, zmq.POLLIN)
        endpoint.start()

    def _check(self) -> None:
        assert self._endpoint
        # A host's own account of its failure is worth more than the news of its exit.
        if not any(letter[0] in ("failed", "hello") for _, letter in self._endpoint.inbox.copy()):
            self._admissions.check()

    def run_drop(self, drop: int, system: System) -> None:
        if self._observer.record and self._observer.interest is None:
            system = replace(system, divide=None)  # Regions would show in the messages.
        placement = self._crew.place(system)
        if self._turn < 0:
            self._assemble()
        self._turn += 1
        self._tell_all("drop", self._turn, drop, placement)
        host = Host(
            heard_in_full(system) if self._observer.record else system, placement, SUPERVISOR
        )
        self._node = Node(host, self._send_steps)
        with self._observer.watching(drop, system, host):
            while not host.finished:
                self._listen()

    def count_bytes(self) -> dict[tuple[int, int], int]:
        """Ask the hosts after the last drop. One that fails now no longer spoils the run."""
        assert self._endpoint
        if self._turn < 0:
            return {}
        self._tell_all("tally")
        addresses, deadline = self._admissions.addresses, time.monotonic() + TALLY_S
        self._tallies[SUPERVISOR] = self._endpoint.tally()
        with contextlib.suppress(RunError, InputError):
            while len(self._tallies) < len(addresses) and time.monotonic() < deadline:
                self._listen()
        return link_bytes(self._tallies, addresses)

    def _assemble(self) -> None:
        while not (self._admissions.complete and self._crew.connected()):
            self._listen()
        terms = {
            "addresses": self._admissions.addresses,
            "recording": self._observer.record is not None,
            "interest": self._observer.interest,
            "description": self._description,
        }
        self._admissions.closed = True
        self._introduce_hosts()
        self._tell_all("welcome", terms)

    def _introduce_hosts(self) -> None:
        """Have each host open its port, and then tell all where the others are."""
        assert self._endpoint
        if all_terms := self._crew.direct_terms():
            addresses = self._admissions.addresses[1:]
            for address, terms in zip(addresses, all_terms, strict=True):
                self._endpoint.send(address, "listen", list(terms))
            while len(self._contacts) < len(addresses):
                self._listen()
            self._tell_all("contacts", addresses, [self._contacts[it] for it in addresses])

    def _run_agents(self, node: Node) -> None:
        while step := node.step():
            stage, start, messages = step
            if messages and (record := self._observer.record):
                record.write(stage.kind.name, start, node.codec.encode(messages))
            # While recording, the recorder waits for all kinds, so its step is the last.
            self._observer.step_done(node.host.stages[-1].reached)
        node.send_due()

    def _listen(self) -> None:
        """Wait a moment for letters, and act on them."""
        assert self._endpoint
        endpoint = self._endpoint
        endpoint.poll()
        if not endpoint.inbox and not self._poller.poll(round(1000 * TICK_S)) and self._node:
            self._node.send_all()
        self._observer.interrupts.check()
        while endpoint.inbox:
            sender, letter = endpoint.inbox.popleft()
            try:
                self._read(sender, letter)
            except MalformedError as error:
                name = self._admissions.title(sender)
                raise RunError(f"a malformed message arrived from {name}: {error}") from None

    def _read(self, sender: int, letter: list[Any]) -> None:
        number = self._admissions.number(sender)
        match letter:
            case ["steps", self._turn, batch] if self._node and number:
                record = self._observer.record
                self._node.receive(number, batch, record.write if record else None)
                self._run_agents(self._node)
            case ["listening", [str(), str() | None] as contact] if number:
                self._contacts[sender] = contact
            case ["listening", str(cause)] if number:
                self._contacts[sender] = None
                note("warning", f"{self._admissions.title(sender)} {printable(cause)}")
            case ["fell back", list(peers)] if number:
                titles = [self._admissions.title(peer) for peer in peers]
                note("warning", fallback_warning(self._admissions.title(sender), titles))
            case ["tally", list(tally)] if number:
                self._tallies[number] = tally
            case ["hello", dict(introduction)] if not number:
                self._admissions.admit(sender, introduction)
            case ["failed", bool(bad_input), str(reason)]:
                if number and bad_input:
                    raise InputError(reason)
                if number:
                    raise RunError(f"{self._admissions.title(sender)}: {reason}")
            case _:
                raise MalformedError(f"an unexpected letter {letter[0]!r:.40}")

    def _send_steps(self, peer: int, batch: list[Entry]) -> None:
        assert self._endpoint
        self._endpoint.send(self._admissions.addresses[peer], "steps", self._turn, batch)

    def _tell_all(self, *letter: Any) -> None:
        assert self._endpoint
        for address in self._admissions.addresses[1:]:
            self._endpoint.send(address, *letter)

    def stop(self, reason: str) -> None:
        """End all hosts. The reason is empty if the run succeeded."""
        try:
            if endpoint := self._endpoint:
                with endpoint.lock:
                    endpoint.settle(self._admissions.dismiss(reason[:2000]), 2.0)
        finally:
            self._crew.close()
            if self._endpoint:
                self._endpoint.close()
