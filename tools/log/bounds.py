"""Checks recorded inputs against the run that is to get them: compiled code checks no index."""

from collections import defaultdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ifco.agents.coordination.registry import make_scheme
from ifco.agents.coordination.rules import MAX_COLOURS
from ifco.agents.mac.parameters import MAX_HARQ_CHANNELS
from ifco.agents.terminal.reporting import reported_sectors
from ifco.agents.wire import messages
from ifco.agents.wire.rows import Rows
from ifco.channel.air import CQIS, air_interface
from ifco.channel.world import World
from ifco.scenarios.scenario import Scenario
from ifco.tools.log.layout import row_type


class Bounds:
    def __init__(self, scenario: Scenario, drop: int) -> None:
        world = World(scenario, drop)
        self._network = world.network
        self._heard = world.links(0).sector.shape[1]
        self._reported = reported_sectors(scenario.settings.terminals, self._heard)
        self._partitions = make_scheme(scenario, world.network).partitions
        self._per_agent = scenario.settings.execution.terminals_per_agent
        air = air_interface(scenario.settings, self._partitions)
        self._band = air.band
        self._limits = {
            "terminal": world.terminals,
            "sector": world.network.sectors,
            "serving": world.network.sectors,
            "partition": len(air.band.blocks) if air.band else self._partitions,
            "profile": len(air.profile_names),
            "resource_blocks": len(air.formats),
            "cqi": CQIS,
            "harq_channel": MAX_HARQ_CHANNELS,
        }

    def check(self, inputs: list[Any], start: int, stop: int) -> None:
        """Raise `ValueError` for what one kind cannot have sent in that step of this run."""
        by_type = defaultdict(list)
        for message in inputs:
            by_type[type(message)].append(message)
            if type(message) is messages.Colours and message.colours % self._partitions:
                raise ValueError(f"{message.colours} colours in {self._partitions} partitions")
            if type(message) is messages.Handover:
                _check_range("terminal", np.array([message.terminal]), 0, self._limits["terminal"])
                _check_range("target", np.array([message.target]), -1, self._network.sectors)
            if type(message) in (messages.Permits, messages.Quality) and not self._band:
                raise ValueError(f"{message.topic} belongs to another standard")
            heard = self._sectors_in(type(message))
            if getattr(message, "heard", heard) != heard and message.rows:
                raise ValueError(f"{message.heard} sectors are heard, not {heard}")
        for message_type, group in by_type.items():
            if "rows" in message_type._fields:
                dtype = row_type(message_type, self._sectors_in(message_type))
                self._check_rows(group, dtype, start, stop)

    def _sectors_in(self, message_type: type) -> int:
        return self._heard if message_type is messages.Pilots else self._reported

    def _check_rows(self, group: list[Any], dtype: Any, start: int, stop: int) -> None:
        counts = [len(np.frombuffer(message.rows, dtype)) for message in group]
        rows = np.frombuffer(b"".join(message.rows for message in group), dtype)
        for name, limit in self._limits.items():
            if name in dtype.names:
                nobody = "serving" in dtype.names and name != "terminal"
                _check_range(name, rows[name], -1 if nobody else 0, limit)
        if self._band and "power" in dtype.names and not (rows["power"] > 0).all():
            raise ValueError("a power is not above 0")
        match group[0]:
            case messages.Grants():
                _check_range("partition", rows["partition"], 0, self._partitions)
                _check_once(rows, "sector")
            case messages.Permits():
                for message in group:
                    colours = message.frames * self._partitions
                    _check_range("frames", np.array([colours]), 1, MAX_COLOURS + 1)
                    _check_range("colour", np.frombuffer(message.rows, dtype)["colour"], 0, colours)
            case messages.Quality():
                _check_range("frame", rows["frame"], start, stop)
            case messages.Bursts():
                if self._band and not rows["resource_blocks"].all():
                    raise ValueError("a burst has no resource_blocks")
                _check_range("frame", rows["frame"], start, stop)
            case messages.Receptions():
                _check_range("frame", rows["frame"], start, stop)
                _check_once(rows, "terminal")
                _check_receivers(group, counts, rows["terminal"] // self._per_agent)
                for message, count in zip(group, counts, strict=True):
                    sinr = np.frombuffer(message.sinr, "<f4")
                    if len(sinr) != count or not np.isfinite(sinr).all():
                        raise ValueError(f"{message.topic} lacks the SINR of a burst")
            case messages.Pilots():
                _check_receivers(group, counts, rows["terminal"] // self._per_agent)
            case messages.Report() | messages.SiteReport():
                _check_range("serving", rows["serving"], 0, self._network.sectors)
                if type(group[0]) is messages.Report:
                    _check_receivers(group, counts, self._network.sector_site[rows["serving"]])


def _check_range(name: str, values: NDArray[Any], first: int, stop: int) -> None:
    if len(strays := values[(values < first) | (values >= stop)]):
        raise ValueError(f"{name} {strays[0]} is not one of {first} to {stop - 1}")


def _check_once(rows: Rows, owner: str) -> None:
    if len(set(rows[["frame", "partition", owner]].tolist())) < len(rows):
        raise ValueError(f"a {owner} has a partition twice")


def _check_receivers(group: list[Any], counts: list[int], owners: NDArray[Any]) -> None:
    receivers = [int(message.topic.partition(".")[2]) for message in group]
    if (owners != np.repeat(receivers, counts)).any():
        raise ValueError("a terminal's row goes to another agent than its own")
