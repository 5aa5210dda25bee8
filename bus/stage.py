"""A host's books on one kind of agent: who is where, who hears whom, and what is held for them."""

import functools
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

from ifco.bus.agent import Agent, Kind, Promise, System


class Route(NamedTuple):
    """Where the messages that one kind sends on some topics go."""

    promises: list[Promise]
    queues: list[defaultdict[int, list[Any]]]
    outboxes: list[list[Any]]


class Stage:
    """One kind as a host sees it: its agents here, and how far it has come everywhere."""

    def __init__(self, number: int, kind: Kind, hosts: Sequence[int], me: int, system: System):
        self.number = number
        self.kind = kind
        self.indices = [index for index, host in enumerate(hosts) if host == me]
        self.agents: list[Agent] = []
        self.starts = dict.fromkeys(hosts, system.first_frame)
        """The start of the next step on each host that has agents of this kind."""
        self.reached = min(self.starts.values(), default=system.stop_frame)
        self.slack_frames = 0
        """How far it may fall behind before it holds up another kind."""
        self.routes: dict[str, Route] = {}
        self.arriving: dict[str, Route] = {}
        """As `routes`, for what other hosts send."""
        self.outboxes: dict[int, list[Any]] = {}
        """Messages to send, for each other host that waits for this kind."""
        self.queue: defaultdict[int, list[Any]] = defaultdict(list)
        """Messages held for the agents here, by the number of the step that delivers them."""
        self.slots: dict[str, tuple[int, ...]] = {}
        """The subscribers to each topic, as positions in `agents`."""
        self.listeners: dict[str, set[int]] = {}
        """The hosts with a subscriber to each topic."""
        slot = 0
        for index, host in enumerate(hosts):
            for topic in dict.fromkeys(kind.topics(index)):
                self.listeners.setdefault(topic, set()).add(host)
                if host == me:
                    self.slots[topic] = (*self.slots.get(topic, ()), slot)
            slot += host == me
        self._hosts = hosts
        self.heard_on: dict[tuple[Stage, int], list[int]] = {}
        """What `hears` gives, for each kind that it waits for and each of its own hosts."""

    @functools.cached_property
    def groups(self) -> dict[int, set[int]]:
        """Those that its agents on each host deal with. Empty if they deal with all."""
        found: dict[int, set[int]] = defaultdict(set)
        reach, group = self.kind.reach, self.kind.group
        for index, host in enumerate(self._hosts):
            if reach:
                found[host].update(reach(index))
            elif group:
                found[host].add(group(index))
        return found

    def hears(self, source: "Stage", host: int) -> list[int]:
        """The hosts whose agents of `source` can send to those of this kind on `host`."""
        if source.kind.name in self.kind.nearby and self.groups and source.groups:
            return [it for it, groups in source.groups.items() if groups & self.groups[host]]
        return list(source.starts)

    def advance(self, host: int, start: int) -> None:
        self.starts[host] = start
        self.reached = min(self.starts.values())
