"""The asyncio host: a process that runs the agents that the supervisor places on it."""

import asyncio
import os
import time
from collections.abc import Callable
from typing import Any, NoReturn

from ifco.bus.agent import Interest, System
from ifco.bus.codec import MalformedError
from ifco.bus.connections import SUPERVISOR
from ifco.bus.diagnostics import note, note_failure
from ifco.bus.direct import Contact, DirectSpoke, Terms
from ifco.bus.endpoint import TICK_S, Endpoint
from ifco.bus.errors import RunError
from ifco.bus.host import Host, describe
from ifco.bus.node import Entry, Node, heard_in_full
from ifco.bus.sockets import Wire
from ifco.scenarios.errors import InputError

Builder = Callable[[Any], Callable[[int], System]]
"""From the description of a run, as sent over the bus, to a maker of each drop's system."""

POLL_S = 0.002
"""A look at the sockets after every small step would cost several per cent."""
IDLE_S = 0.01
"""A host that has waited this long sends all it holds, in case that is what it waits for."""


class Dismissed(RunError):
    """The supervisor ended the run, with a reason if it failed."""


class Service:
    """Serves one run and then ends its process, even from the middle of a computation."""

    def __init__(
        self,
        wire: Wire,
        address: int,
        check: Callable[[float | None, float], None] | None = None,
        say: Callable[[str], None] | None = None,
    ) -> None:
        """`check` gets the limit on the supervisor's silence, once known, and its length.

        `say` gets the reason for a failure.
        """
        self.endpoint = Endpoint(wire, address, self._check, self._leave)
        self._check_supervisor, self._say = check, say
        self._direct = wire if isinstance(wire, DirectSpoke) else None
        self._told_fallen_back: set[int] = set()
        self._silence_s: float | None = None
        self._addresses: list[int] = []
        self._numbers: dict[int, int] = {}
        self._recording = False
        self._interest: Interest | None = None
        self._make_system: Callable[[int], System] | None = None
        self._node: Node | None = None
        self._turn = -1
        """Counts the drops of the run."""
        self._early: list[tuple[int, list[Any]]] = []
        self._wakeup: asyncio.Future[bool] | None = None

    def run(self, introduction: dict[str, str], load: Callable[[], Builder]) -> NoReturn:
        """Say hello, `load` the simulator while the others arrive, and serve."""
        try:
            self.endpoint.send(SUPERVISOR, "hello", introduction)
            self.endpoint.start()
            asyncio.SelectorEventLoop().run_until_complete(self._serve(load()))
        except BaseException as error:
            self._leave(error)

    async def _serve(self, builder: Builder) -> NoReturn:
        endpoint, loop = self.endpoint, asyncio.get_running_loop()
        for fd in endpoint.wire.fds:
            loop.add_reader(fd, self._wake, True)
        sent_all, idle = time.monotonic(), False
        while True:
            endpoint.poll()
            if endpoint.inbox:
                while endpoint.inbox:
                    self._read(builder, *endpoint.inbox.popleft())
                idle = False
            node = self._node
            if node and self._work(node):
                if time.monotonic() - sent_all > 2 * TICK_S:
                    node.send_all()
                    sent_all = time.monotonic()
                continue
            self._wakeup = loop.create_future()
            timer = loop.call_later(TICK_S if idle else IDLE_S, self._wake, False)
            idle = not await self._wakeup
            timer.cancel()
            if idle and node:
                node.send_all()

    def _work(self, node: Node) -> bool:
        """Take the steps that can run, for a moment. Return whether any could."""
        until = time.monotonic() + POLL_S
        worked = False
        while node.step():
            node.send_due()
            worked = True
            if time.monotonic() > until:
                break
        return worked

    def _wake(self, by_arrival: bool) -> None:
        if self._wakeup and not self._wakeup.done():
            self._wakeup.set_result(by_arrival)

    def _read(self, builder: Builder, sender: int, letter: list[Any]) -> None:
        match letter:
            case ["steps", int(turn), batch]:
                if turn > self._turn:
                    self._early.append((sender, letter))
                elif turn == self._turn and self._node and sender in self._numbers:
                    self._node.receive(self._numbers[sender], batch)
            case ["listen", list(terms)] if sender == SUPERVISOR and self._direct:
                self._listen(self._direct, Terms(*terms))
            case ["contacts", list(addresses), list(contacts)] if (
                sender == SUPERVISOR and self._direct
            ):
                with self.endpoint.lock:
                    self._direct.subscribe_to(addresses, [it and Contact(*it) for it in contacts])
            case ["welcome", dict(terms)] if sender == SUPERVISOR:
                self._addresses = terms["addresses"]
                self._numbers = {address: n for n, address in enumerate(self._addresses)}
                self._recording, self._interest = terms["recording"], terms["interest"]
                self._make_system = builder(terms["description"])
            case ["drop", int(turn), int(drop), dict(placement)] if sender == SUPERVISOR:
                self._begin(turn, drop, placement)
                early, self._early = self._early, []
                for held in early:
                    self._read(builder, *held)
            case _ if not self._heed(sender, letter):
                raise MalformedError(f"an unknown letter {letter[0]!r:.40}")

    def _heed(self, sender: int, letter: list[Any]) -> bool:
        """Act on a letter that cannot wait for a computation to end, if this is one."""
        match letter:
            case ["admitted", float(silence_s), int(limit_bytes)] if sender == SUPERVISOR:
                self._silence_s, self.endpoint.links.limit_bytes = silence_s, limit_bytes
                return True
            case ["tally"] if sender == SUPERVISOR:
                self._tell_fallen_back()
                self.endpoint.send(SUPERVISOR, "tally", self.endpoint.tally())
                return True
            case ["stop", str(reason)] if sender == SUPERVISOR:
                raise Dismissed(reason)
        return False

    def _listen(self, wire: DirectSpoke, terms: Terms) -> None:
        with self.endpoint.lock:
            try:
                contact = list(wire.listen(terms, self.endpoint.links.limit_bytes))
            except RunError as error:
                self.endpoint.send(SUPERVISOR, "listening", str(error))
            else:
                self.endpoint.send(SUPERVISOR, "listening", contact)

    def _begin(self, turn: int, drop: int, placement: dict[str, list[int]]) -> None:
        assert self._make_system
        self._node = None  # frees the last drop before the next is built
        system = self._make_system(drop)
        system = heard_in_full(system) if self._recording else system
        host = Host(system, placement, self._numbers[self.endpoint.links.address])
        node = Node(host, self._send_steps, recording=self._recording, interest=self._interest)
        self._node, self._turn = node, turn
        for stage in host.local:
            count = len(stage.agents)
            note("info", "ready", agent=stage.kind.name, count=count, frame=system.first_frame)

    def _send_steps(self, peer: int, batch: list[Entry]) -> None:
        self.endpoint.send(self._addresses[peer], "steps", self._turn, batch)

    def _check(self) -> None:
        for sender, letter in self.endpoint.inbox.copy():
            self._heed(sender, letter)
        self._tell_fallen_back()
        if self._check_supervisor:
            self._check_supervisor(self._silence_s, self.endpoint.links.peers[SUPERVISOR].silent_s)

    def _tell_fallen_back(self) -> None:
        with self.endpoint.lock:
            if self._direct and (peers := self._direct.fallen_back - self._told_fallen_back):
                self._told_fallen_back |= peers
                self.endpoint.send(SUPERVISOR, "fell back", list(peers))

    def _leave(self, error: BaseException) -> NoReturn:
        """Tell the supervisor and the user why, and exit. Either thread may get here."""
        interrupted = isinstance(error, KeyboardInterrupt)
        reason = "it was interrupted" if interrupted else describe(error)
        if isinstance(error, MalformedError):
            reason = f"a malformed message arrived: {reason}"
        try:
            self.endpoint.lock.acquire()
            if isinstance(error, Dismissed):
                self.endpoint.tick()
            else:
                note_failure(error)
                self.endpoint.send(SUPERVISOR, "failed", isinstance(error, InputError), reason)
                self.endpoint.settle([SUPERVISOR], 1.0)
            self.endpoint.wire.close()
            if reason and self._say:
                self._say(reason)
        finally:
            os._exit(130 if interrupted else 1 if reason else 0)
