"""The basestation agent: the inner problem of one site, and its line to the coordinator."""

from collections import Counter

import numpy as np
from numpy.typing import NDArray

from ifco.agents.basestation.fairness import ProportionalFair
from ifco.agents.basestation.permits import PermitDesk
from ifco.agents.basestation.roster import Roster
from ifco.agents.coordination.rules import allocation_of, checked_allocation
from ifco.agents.coordination.scheme import Scheme, Site
from ifco.agents.timing import Timing
from ifco.agents.wire.messages import (
    Colours,
    Grants,
    Queues,
    Report,
    Sample,
    SiteReport,
    SiteUsage,
    Tally,
    Usage,
)
from ifco.agents.wire.readings import in_terminal_order
from ifco.agents.wire.rows import GRANT, Rows
from ifco.bus.agent import Message
from ifco.channel.compiled import brief_kernel
from ifco.channel.streams import subkey

TALLY_PERIOD_FRAMES = 200
_BY_PARTITION = -1
Input = Report | Queues | Usage | Colours


class Basestation:
    def __init__(
        self,
        index: int,
        scheme: Scheme,
        roster: Roster,
        fairness: ProportionalFair | None,
        timing: Timing,
        key: int,
    ) -> None:
        self._index = index
        self._scheme = scheme
        self.roster = roster
        self._fairness = fairness
        self._timing = timing
        self._key = key
        self._desk = PermitDesk(index, scheme, key) if scheme.permitting else None
        self._topic = f"grants.{index}"
        self._measured = range(scheme.settings.warmup_frames, scheme.settings.drop_frames)
        self._tally: Counter[str] = Counter()
        self._next_report = self._next_update = timing.first_report
        self._idle_frames = timing.hop
        # The virtual frame in progress: its grants, and where each of its frames starts in them.
        self._first_frame = self._next_virtual_frame = 0
        self._grants = b""
        self._offsets: list[int] = []
        self._shape: tuple[int, ...] = ()
        self._buffers: tuple[Rows, NDArray[np.int64]]

    def step(self, start: int, stop: int, inbox: list[Input]) -> list[Message]:
        out: list[Message] = []
        grants = self._grants_in(start, stop)
        arrivals = [message.frame for message in inbox] if inbox else ()
        last = self._measured.stop - 1
        for frame in range(start, stop):
            if frame in arrivals or frame == self._next_report:
                self._read(frame, [message for message in inbox if message.frame == frame], out)
            if frame == self._next_virtual_frame:
                self._plan(frame, out)
                grants += self._grants_in(frame, stop)
            if frame % TALLY_PERIOD_FRAMES == 0 or frame == last:
                counts = (self._tally[name] for name in Tally._fields[3:])
                out.append(Tally(frame, "tally", self._index, *counts))
        if grants:
            out.append(Grants(start, self._topic, self._index, grants))
        return out

    def _grants_in(self, start: int, stop: int) -> bytes:
        """Those of the virtual frame in progress."""
        offsets = self._offsets[start - self._first_frame : stop - self._first_frame + 1]
        return self._grants[offsets[0] : offsets[-1]] if self._grants and offsets else b""

    def _read(self, frame: int, messages: list[Input], out: list[Message]) -> None:
        reports = []
        for message in messages:
            if isinstance(message, Report):
                reports.append(message)
            elif isinstance(message, Queues):
                self.roster.take_queues(message.sender, message.rows)
                if self._fairness:
                    self._fairness.take_queues(message.rows)
            elif isinstance(message, Usage):
                self.roster.take_usage(message.sender, message.rows)
            else:
                self._take_colours(message)
        if frame == self._next_report:
            self._next_report += self._timing.report_period
            self._take_reports(frame, reports, out)

    def _take_colours(self, message: Colours) -> None:
        self.roster.take_colours(message)
        if self._scheme.keeps_to_colours:
            self._idle_frames = message.colours // self._scheme.partitions
        if message.frame in self._measured:
            hints = sum(len(packed["data"]) for packed in message.hints.values())
            self._tally["downlink_bytes"] += len(message.rows) + len(message.allowed) + hints

    def _take_reports(self, frame: int, reports: list[Report], out: list[Message]) -> None:
        payloads = [report.rows for report in reports]
        heard = reports[0].heard if reports else 0
        rows = in_terminal_order(payloads, heard) if reports else None
        self.roster.take_reports(rows, frame - self._timing.report_delay)
        if self._scheme.coordinated and frame >= self._next_update:
            self._next_update += self._timing.update_period
            payload = b"" if rows is None else rows.tobytes()
            out.append(SiteReport(frame, "site-report", self._index, heard, payload))
            if self._scheme.reads_usage:
                usage = b"" if rows is None else self.roster.usage_of(rows).tobytes()
                out.append(SiteUsage(frame, "site-usage", self._index, usage))
                payload += usage
            if frame in self._measured:
                self._tally["uplink_bytes"] += len(payload)

    def _plan(self, frame: int, out: list[Message]) -> None:
        """Fill the virtual frame that starts now."""
        self._first_frame = frame
        site = self.roster.site()
        if self._desk:
            out += self._desk.renew(site, frame)
            self._next_virtual_frame = frame + (self._desk.frames if site else self._idle_frames)
            if site and frame in self._measured:
                if not self._tally["virtual_frames"]:
                    out.append(self._desk.sample(frame))
                self._tally["virtual_frames"] += 1
                self._tally["colours"] += self._desk.frames * self._scheme.partitions
            return
        if site is None:
            self._grants, self._next_virtual_frame = b"", frame + self._idle_frames
            return
        scheme = self._scheme
        if self._fairness:
            self._fairness.set_utilities(site, frame)
        allocation = allocation_of(scheme, site, frame, subkey(self._key, frame))
        terminal, power = checked_allocation(allocation, site, scheme, frame)
        if self._fairness:
            self._fairness.charge(site, terminal, frame)
        frames = terminal.shape[1] // scheme.partitions
        self._next_virtual_frame = frame + frames
        first_colour = allocation.first_colour
        if first_colour is None:
            # Without a coordinator, only the partition means the same in every frame.
            first_colour = 0 if site.colourings else _BY_PARTITION
        unserved = self._write_grants(site, terminal, power, frames, int(first_colour))
        if frame in self._measured:
            tally = self._tally
            if not tally["virtual_frames"]:
                out.append(Sample(frame, "sample", self._index, frames, self._grants))
            tally["virtual_frames"] += 1
            tally["colours"] += terminal.shape[1]
            tally["unproven"] += not allocation.proven
            if scheme.coordinated and scheme.once_per_frame:
                tally["unserved"] += unserved

    def _write_grants(
        self,
        site: Site,
        terminal: NDArray[np.int32],
        power: NDArray[np.float32],
        frames: int,
        first_colour: int,
    ) -> int:
        if terminal.shape != self._shape:
            self._shape = terminal.shape
            self._buffers = np.empty(terminal.size, GRANT), np.empty(frames + 1, np.int64)
        rows, offsets = self._buffers
        count, unserved = _grant_rows(
            terminal, power, site.reports.terminal, site.sectors, site.served_frame,
            self._first_frame, first_colour, site.colourings, rows, offsets,
        )  # fmt: skip
        self._grants, self._offsets = rows[:count].tobytes(), offsets.tolist()
        return unserved


@brief_kernel
def _grant_rows(
    terminal: NDArray[np.int32],
    power: NDArray[np.float32],
    numbers: NDArray[np.int32],
    sectors: NDArray[np.int32],
    served_frame: NDArray[np.int64],
    first_frame: int,
    first_colour: int,
    colourings: int,
    rows: Rows,
    offsets: NDArray[np.int64],
) -> tuple[int, int]:
    """Write an allocation as grants in order of time. Return their number, and the unserved."""
    frames = len(offsets) - 1
    partitions = terminal.shape[1] // frames
    count = offsets[0] = 0
    for frame in range(frames):
        for partition in range(partitions):
            colour = frame * partitions + partition
            for sector in range(len(sectors)):
                row = terminal[sector, colour]
                if row < 0:
                    continue
                grant = rows[count]
                count += 1
                grant["frame"] = served_frame[row] = first_frame + frame
                grant["terminal"], grant["sector"] = numbers[row], sectors[sector]
                grant["colour"] = (
                    partition if first_colour == _BY_PARTITION else first_colour + colour
                )
                grant["partition"], grant["colouring"] = partition, colourings % 256
                grant["power"] = power[sector, colour] if len(power) else 1.0
        offsets[frame + 1] = count * rows.itemsize
    unserved = 0
    for last in served_frame:
        unserved += last < first_frame
    return count, unserved
