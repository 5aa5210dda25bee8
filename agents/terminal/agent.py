"""The terminal agent: reception and measurement for a group of terminals."""

import functools
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ifco.agents.mac.receiving import RECEIVER, receive
from ifco.agents.terminal.association import Association
from ifco.agents.timing import Timing
from ifco.agents.wire.messages import (
    Attachments,
    Feedback,
    Handover,
    Pilots,
    Receptions,
    Report,
    new_message,
)
from ifco.agents.wire.rows import ATTACHMENT, OUTCOME, Rows, measurement_dtype
from ifco.bus.agent import Message
from ifco.channel.air import AirInterface
from ifco.channel.compiled import bound, brief_kernel

_feedback_topic = functools.cache("feedback.{}".format)


class Terminal:
    def __init__(
        self,
        index: int,
        terminals: range,
        association: Association,
        as_reported: Callable[[Rows, int], Rows],
        sector_site: NDArray[np.int32],
        parameters: Rows,
        air: AirInterface,
        timing: Timing,
        partitions: int,
    ) -> None:
        self._index = index
        self._association = association
        self._as_reported = as_reported
        self._sector_site = sector_site
        self._timing = timing
        receivers = np.zeros(len(terminals), RECEIVER)
        outcomes = np.zeros(len(terminals) * partitions * timing.feedback, OUTCOME)
        link = parameters, air.formats, air.log_success
        self._decode = bound(receive, *link, terminals.start, receivers, outcomes)
        self._same_site = bound(_same_site, outcomes, sector_site)
        self._outcome_bytes = outcomes.view(np.uint8).data
        self._members: dict[int, NDArray[np.intp]] = {}

    def step(self, start: int, stop: int, inbox: list[Receptions | Pilots]) -> list[Message]:
        out: list[Message] = []
        for message in inbox:
            if isinstance(message, Receptions):
                self._receive(message, out)
            else:
                self._measure(message, out)
        return out

    def _receive(self, message: Receptions, out: list[Message]) -> None:
        count, size = self._decode(message.rows, message.sinr), OUTCOME.itemsize
        frame, done = message.frame + self._timing.feedback, 0
        while done < count:
            site, until = self._same_site(done, count)
            rows = self._outcome_bytes[done * size : until * size].tobytes()
            out.append(new_message(Feedback, (frame, _feedback_topic(site), self._index, rows)))
            done = until

    def _measure(self, pilots: Pilots, out: list[Message]) -> None:
        rows = np.frombuffer(bytearray(pilots.rows), measurement_dtype(pilots.heard))
        moves = self._association.update(pilots.frame, rows)
        serving = self._association.serving
        if moves:
            self._announce(pilots.frame, moves, out)
            site = np.where(serving < 0, -1, self._sector_site[serving])
            self._members = {s: np.flatnonzero(site == s) for s in set(site.tolist()) - {-1}}
        rows["serving"] = serving
        rows = self._as_reported(rows, pilots.frame)
        frame, heard = pilots.frame + self._timing.report_delay, rows["sector"].shape[1]
        for index, members in sorted(self._members.items()):
            payload = (rows if len(members) == len(rows) else rows[members]).tobytes()
            out.append(Report(frame, f"report.{index}", self._index, heard, payload))

    def _announce(self, frame: int, moves: list[tuple[int, int, int]], out: list[Message]) -> None:
        due = frame + self._timing.hop
        for terminal, holder, target in moves:
            out.append(Handover(due, f"handover.{holder}", self._index, terminal, target))
        rows = np.array([(terminal, target) for terminal, _, target in moves], ATTACHMENT)
        out.append(Attachments(frame, "attachments", self._index, rows.tobytes()))


@brief_kernel
def _same_site(
    outcomes: Rows, sector_site: NDArray[np.int32], start: int, stop: int
) -> tuple[int, int]:
    """The site that sent the outcome at `start`, and where its run of outcomes ends."""
    site = sector_site[outcomes[start]["sector"]]
    while start < stop and sector_site[outcomes[start]["sector"]] == site:
        start += 1
    return site, start
