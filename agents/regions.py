"""Wiring by place: which agents can hear each other, and the channel divided into regions."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ifco.agents.channel.agent import Channel
from ifco.agents.channel.region import Region, Steering
from ifco.agents.transceiver import Transceiver
from ifco.agents.wire.messages import Beams
from ifco.bus.agent import Kind, System
from ifco.channel.network import Network

Ints = NDArray[np.int32]


@dataclass(frozen=True)
class Homes:
    """Where the terminals start."""

    network: Network
    sector: Ints
    """(terminals,)"""
    per_agent: int
    for_good: bool
    """Whether no other sector ever serves them."""

    def of_agent(self, index: int) -> slice:
        return slice(index * self.per_agent, (index + 1) * self.per_agent)

    def sites(self, terminals: Ints | slice) -> list[int]:
        return list(dict.fromkeys(self.network.sector_site[self.sector[terminals]].tolist()))

    def unless_they_travel(self, *kinds: str) -> list[str]:
        return list(kinds) if self.for_good else []

    def handover_topics(self, terminals: Ints | slice) -> list[str]:
        """Of all sectors that may serve some terminals."""
        sectors = set(self.sector[terminals]) if self.for_good else range(self.network.sectors)
        return [f"handover.{sector}" for sector in sectors]


def divided(
    homes: Homes,
    channel: Callable[[int, Ints], Channel],
    transceiver: Callable[[int, Ints], Transceiver],
    system: System,
    regions: Sequence[int],
) -> System:
    """With a channel agent for each region. `regions` has that of each terminal agent.

    `channel` builds one for some terminals, and `transceiver` one that knows each one's region.
    """
    region_of = np.repeat(np.array(regions, np.int32), homes.per_agent)[: len(homes.sector)]
    members = [np.flatnonzero(region_of == n).astype(np.int32) for n in range(max(regions) + 1)]
    waits = dict(next(k for k in system.kinds if k.name == "channel").lookahead_frames)

    @functools.cache
    def region(index: int) -> Region:
        return Region(channel(index, members[index]))

    def topics(index: int) -> list[str]:
        return ["beams", *(homes.handover_topics(members[index]) if "terminal" in waits else ())]

    first_half = Kind(
        "steering",
        len(members),
        lambda index: Steering(region(index)),
        lambda index: [f"bursts.{index}"],
        {"transceiver": waits.pop("transceiver")},
        reach=lambda index: homes.sites(members[index]),
        nearby=homes.unless_they_travel("transceiver"),
    )
    second_half = Kind(
        "channel",
        len(members),
        region,
        topics,
        waits | {"steering": 0},
        reach=first_half.reach,
        nearby=homes.unless_they_travel("terminal"),
    )
    kinds: list[Kind] = []
    for kind in system.kinds:
        if kind.name == "transceiver":
            kinds.append(replace(kind, build=lambda sector: transceiver(sector, region_of)))
        else:
            kinds += [first_half, second_half] if kind.name == "channel" else [kind]
    types = {**system.message_types, "beams": Beams}
    return replace(system, kinds=kinds, message_types=types, divide=None)
