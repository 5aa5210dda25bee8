"""A host among others: decides which steps go to which peer, and when. No sockets, no clock."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from ifco.bus.agent import Interest, Promise, System, of_interest
from ifco.bus.codec import Codec, MalformedError
from ifco.bus.connections import SUPERVISOR
from ifco.bus.diagnostics import enabled, note
from ifco.bus.host import Host
from ifco.bus.stage import Stage

Entry = list[Any]
"""One step of one kind: the kind's number, the step's stop, the encoded messages for the peer's
agents, and the other messages if there are any and the peer records, else None."""

BATCH_BYTES = 2**19


@dataclass
class Waiter:
    """A kind on a peer that waits for kinds on this host."""

    sources: list[tuple[Stage, Promise]]
    patience_frames: int
    """It is told of progress only when it may then run this many frames further."""
    told: int = 0

    def limit(self, me: int) -> int:
        return min([promise.horizon(source.starts[me]) for source, promise in self.sources])


@dataclass
class Peer:
    waiters: list[Waiter] = field(default_factory=list)
    batch: list[Entry] = field(default_factory=list)
    size: int = 0


def heard_in_full(system: System) -> System:
    """With the last kind waiting for all others, so that its host gets every step to record."""
    *others, last = system.kinds
    waits = {kind.name: 0 for kind in others}
    return replace(system, kinds=[*others, replace(last, lookahead_frames=waits)])


class Node:
    def __init__(
        self,
        host: Host,
        send: Callable[[int, list[Entry]], object],
        *,
        recording: bool = False,
        interest: Interest | None = None,
    ) -> None:
        self.host = host
        self.codec = Codec(host.system.message_types)
        self._send = send
        self._recording, self._interest = recording, interest
        self._supervised_topics = {
            topic
            for stage in host.stages
            for topic, hosts in stage.listeners.items()
            if SUPERVISOR in hosts
        }
        self._debug = enabled("debug")
        self._peers: dict[int, Peer] = {}
        for stage, waits in host.waits.items():
            for number in stage.starts.keys() - {host.me}:
                if sources := [it for it in waits if host.me in stage.heard_on[it[0], number]]:
                    # Several patient kinds may form a chain, so each takes a part of its slack.
                    waiter = Waiter(sources, max(1, stage.slack_frames // 4))
                    waiter.told = waiter.limit(host.me)
                    self._peers.setdefault(number, Peer()).waiters.append(waiter)

    def step(self) -> tuple[Stage, int, list[Any]] | None:
        """Run the most urgent step, if any can run, and return its kind, start and messages."""
        host = self.host
        stage = host.most_urgent()
        if stage is None:
            return None
        start = stage.starts[host.me]
        published = host.step(stage)
        if self._debug:
            note("debug", "step", agent=stage.kind.name, frame=start, published=len(published))
        for number, outbox in stage.outboxes.items():
            payload = self.codec.encode(outbox)
            outbox.clear()
            tapped = self._recording and number == SUPERVISOR
            rest = self._unheard(stage.kind.name, start, published) if tapped else None
            peer = self._peers[number]
            peer.batch.append([stage.number, stage.starts[host.me], payload, rest])
            peer.size += len(payload) + len(rest or b"")
        return stage, start, published

    def _unheard(self, kind_name: str, start: int, published: list[Any]) -> bytes | None:
        """What the supervisor's agents do not get anyway."""
        heard, frames = self._supervised_topics, self.host.system.step_frames
        wanted = of_interest(self._interest, kind_name, start, frames, published)
        rest = [message for message in wanted if message[1] not in heard]
        return self.codec.encode(rest) if rest else None

    def send_due(self) -> None:
        """Send to each peer that can use what is held for it."""
        me, stop_frame = self.host.me, self.host.system.stop_frame
        for number, peer in self._peers.items():
            if not peer.batch:
                continue
            for waiter in peer.waiters:
                limit, told = waiter.limit(me), waiter.told
                at_an_end = limit > told and (told < 0 or limit >= stop_frame)
                if at_an_end or limit - told >= waiter.patience_frames or peer.size > BATCH_BYTES:
                    self._send_batch(number, peer)
                    break

    def send_all(self) -> None:
        for number, peer in self._peers.items():
            if peer.batch:
                self._send_batch(number, peer)

    def _send_batch(self, number: int, peer: Peer) -> None:
        batch, peer.batch, peer.size = peer.batch, [], 0
        self._send(number, batch)
        for waiter in peer.waiters:
            waiter.told = waiter.limit(self.host.me)

    def receive(
        self, peer: int, batch: Any, record: Callable[[str, int, bytes], None] | None = None
    ) -> None:
        if type(batch) is not list:
            raise MalformedError("a batch that is not a list of steps")
        for entry in batch:
            match entry:
                case [int(kind_number), int(stop), bytes(payload), bytes() | None as rest]:
                    messages = self.codec.decode(payload)
                    self.host.receive(peer, kind_number, stop, messages)
                case _:
                    raise MalformedError("a step with the wrong fields")
            if record:
                system = self.host.system
                start = (stop - 1) // system.step_frames * system.step_frames
                for part in filter(None, [payload if messages else None, rest]):
                    record(system.kinds[kind_number].name, start, part)
