"""The transceiver agent: one sector's queues, HARQ and ARQ."""

import sys
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ifco.agents.mac.queues import SectorQueues
from ifco.agents.mac.scheduled_queues import ScheduledQueues
from ifco.agents.timing import Timing
from ifco.agents.wire.messages import (
    Arrivals,
    Bursts,
    Context,
    Feedback,
    Grants,
    Handover,
    Permits,
    Quality,
    Queues,
    Usage,
    new_message,
)
from ifco.agents.wire.rows import BURST
from ifco.bus.agent import Message
from ifco.scenarios.schema.link import Link

Change = Handover | Context | Permits


class Transceiver:
    def __init__(
        self,
        sector: int,
        site: int,
        queues: SectorQueues,
        timing: Timing,
        link: Link,
        reports_queues: bool,
        reports_usage: bool,
        region_of: NDArray[np.int32] | None = None,
    ) -> None:
        """`region_of` is given, for each terminal, if the channel is divided."""
        self._region_of = region_of
        self._topics: dict[int, str] = {}
        """Of the regions whose terminals have been here."""
        self._only_topic: str | None = "bursts"
        self._sector = sector
        self._queues = queues
        self._queues_topic = f"queues.{site}" if reports_queues else None
        self._usage_topic = f"usage.{site}" if reports_usage else None
        self._usage_times_s = timing.report_period * link.frame_s, link.fairness_window_s
        self._timing = timing
        self._hop = timing.hop
        self._leaving: defaultdict[int, list[Handover]] = defaultdict(list)

    def step(
        self, start: int, stop: int, inbox: list[Grants | Feedback | Quality | Change]
    ) -> list[Message]:
        grants = feedback = quality = b""
        changes: list[Any] = []
        for message in inbox:
            if type(message) is Feedback:
                feedback += message.rows
            elif type(message) is Grants:
                grants += message.rows
            elif type(message) is Quality:
                quality += message.rows
            else:
                changes.append(message)
        out: list[Message] = []
        usage_frames = self._timing.reports_usage_in(start, stop) if self._usage_topic else ()
        arriving = self._queues.next_arrival_frame < stop
        if changes or self._leaving or self._queues_topic or usage_frames or arriving:
            bursts = self._frame_by_frame(
                start, stop, grants, feedback, quality, changes, usage_frames, out
            )
        else:
            bursts = self._queues.transmit(grants, feedback, start, stop, quality)
        if bursts and self._only_topic:
            out.append(new_message(Bursts, (start, self._only_topic, self._sector, bursts)))
        elif bursts:
            for region, topic in self._topics.items():
                if rows := self._bound_for(region, bursts):
                    out.append(Bursts(start, topic, self._sector, rows))
        return out

    def _bound_for(self, region: int, bursts: bytes) -> bytes:
        assert self._region_of is not None
        rows = np.frombuffer(bursts, BURST)
        return rows.compress(self._region_of[rows["terminal"]] == region).tobytes()

    def _frame_by_frame(
        self,
        start: int,
        stop: int,
        grants: bytes,
        feedback: bytes,
        quality: bytes,
        changes: list[Change],
        usage_frames: Sequence[int],
        out: list[Message],
    ) -> bytes:
        """Send, and stop at each frame in which something else happens to the queues."""
        queues, bursts, arrivals = self._queues, b"", b""
        busy = {message.frame for message in changes}.union(usage_frames)
        sent_until = start
        for frame in range(start, stop):
            reporting = self._queues_topic and frame % self._hop == 0
            changing = frame in busy or frame in self._leaving
            if not (reporting or changing or queues.next_arrival_frame <= frame):
                continue
            if frame > sent_until:
                bursts += queues.transmit(grants, feedback, sent_until, frame, quality)
                feedback, sent_until = b"", frame
            for message in changes:
                if message.frame == frame:
                    self._change(message)
            out.extend(self._hand_over(leaver, frame) for leaver in self._leaving.pop(frame, ()))
            arrivals += queues.queue_arrivals(frame)
            if reporting and self._queues_topic:
                rows = queues.describe()
                out.append(Queues(frame + self._hop, self._queues_topic, self._sector, rows))
            if self._usage_topic and frame in usage_frames:
                rows = queues.usage(*self._usage_times_s)
                out.append(Usage(frame + self._hop, self._usage_topic, self._sector, rows))
        if arrivals:
            out.append(Arrivals(start, "arrivals", self._sector, arrivals))
        return bursts + queues.transmit(grants, feedback, sent_until, stop, quality)

    def _change(self, message: Change) -> None:
        if isinstance(message, Permits):
            assert isinstance(self._queues, ScheduledQueues)
            self._queues.permit(message)
            return
        queues, terminal = self._queues, message.terminal
        if self._region_of is not None:
            region = int(self._region_of[terminal])
            topic = self._topics[region] = sys.intern(f"bursts.{region}")
            self._only_topic = topic if len(self._topics) == 1 else None
        if isinstance(message, Context):
            queues.adopt(terminal, message._asdict())
            return
        if message.target >= 0 and not queues.is_active(terminal):
            queues.start(terminal, max(message.frame, 0))
        if message.target != self._sector:
            queues.pause(terminal)
            if message.target >= 0:
                # The queue moves once the feedback of its last burst has counted.
                self._leaving[message.frame + self._timing.feedback].append(message)

    def _hand_over(self, leaver: Handover, frame: int) -> Context:
        context = self._queues.remove(leaver.terminal)
        topic = f"context.{leaver.target}"
        return Context(frame + self._hop, topic, self._sector, leaver.terminal, **context)
