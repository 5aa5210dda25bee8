"""The channel agent. No frame ends before it has computed it, so it is the system's clock."""

from collections import deque

import numpy as np
from numpy.typing import NDArray

from ifco.agents.timing import Timing
from ifco.agents.wire.arrays import pack_array
from ifco.agents.wire.messages import (
    Bursts,
    Handover,
    Pilots,
    Positions,
    Receptions,
    Setup,
    new_message,
)
from ifco.agents.wire.readings import measure
from ifco.agents.wire.rows import BURST, POSITION, Rows
from ifco.bus.agent import Message
from ifco.channel.antenna import SteeredArray
from ifco.channel.compiled import kernel
from ifco.channel.sinr import burst_sinr
from ifco.channel.world import Links, World

_SETUP_ARRAYS = ("site_xy_m", "site_counted", "sector_site", "sector_azimuth_deg")
_REFRESHES_AHEAD = 4
Spans = list[tuple[int, int, Links]]
"""The links of a step, each after the frames at which it starts and stops to hold."""


class Channel:
    """It serves the terminals of its world, and knows them by their rows there."""

    def __init__(
        self,
        index: int,
        world: World,
        array: SteeredArray,
        timing: Timing,
        partitions: int,
        terminals_per_agent: int,
    ) -> None:
        self.index = index
        self.world = world
        self.steering_step_deg = array.step_deg
        self._array = array
        self._timing = timing
        self._partitions = partitions
        self._per_agent = terminals_per_agent
        groups = (world.numbers[::terminals_per_agent] // terminals_per_agent).tolist()
        self._reception_topics = [f"receptions.{group}" for group in groups]
        self._pilot_topics = [f"pilots.{group}" for group in groups]
        self._unseen = np.ones(world.terminals, np.bool_)
        self._measured: Links | None = None
        self._pilots: list[bytes] = []
        self._coming: deque[Links] = deque()

    def step(self, start: int, stop: int, inbox: list[Bursts | Handover]) -> list[Message]:
        out: list[Message] = []
        self.take_handovers([message for message in inbox if type(message) is Handover])
        rows = b"".join([message.rows for message in inbox if type(message) is Bursts])
        self.carry(self.follow(start, stop, out), np.frombuffer(rows, BURST), b"", out)
        return out

    def take_handovers(self, handovers: list[Handover]) -> None:
        """Only a channel that measures CQIs is told of them."""

    def follow(self, start: int, stop: int, out: list[Message]) -> Spans:
        """Move the terminals through a step, and send their pilots."""
        if self.index == 0 and start <= self._timing.first_pilot < stop:
            out.append(self._setup())
        spans: Spans = []
        self._look_ahead(start, stop)
        for frame in range(start, stop):
            links = self._coming.popleft()
            if spans and links is spans[-1][2]:
                spans[-1] = spans[-1][0], frame + 1, links
            else:
                spans.append((frame, frame + 1, links))
            if self._timing.measures_at(frame):
                self._send_pilots(frame, links, out)
        return spans

    def _look_ahead(self, start: int, stop: int) -> None:
        """Pilots become reports, which keep the basestations busy: the time to work ahead."""
        timing, coming = self._timing, self._coming
        if any(map(timing.measures_at, range(2 * start - stop, start))):
            stop += min(timing.report_period, _REFRESHES_AHEAD * self.world.refresh_frames)
        coming += map(self.world.links, range(start + len(coming), stop))

    def carry(self, spans: Spans, bursts: Rows, sent: bytes, out: list[Message]) -> None:
        """Deliver a step's bursts. Unless they are all there are, `sent` has every beam."""
        if len(bursts):
            self._deliver(spans[0][0], bursts, self._sinr(bursts, spans, sent), out)

    def _sinr(self, bursts: Rows, spans: Spans, sent: bytes) -> NDArray[np.float32]:
        if len(spans) == 1:
            return self._sinr_under(spans[0][2], bursts, sent)
        sinr = np.empty(len(bursts), np.float32)
        for first, end, links in spans:
            within = (first <= bursts["frame"]) & (bursts["frame"] < end)
            sinr[within] = self._sinr_under(links, bursts.compress(within), sent)
        return sinr

    def _sinr_under(self, links: Links, bursts: Rows, sent: bytes) -> NDArray[np.float32]:
        return burst_sinr(
            links, self._array, bursts["frame"], bursts["partition"],
            bursts["sector"], bursts["terminal"], bursts["power"], sent,
        )  # fmt: skip

    def _deliver(
        self, frame: int, bursts: Rows, sinr: NDArray[np.float32], out: list[Message]
    ) -> None:
        sorted_bursts, sorted_sinr = np.empty(len(bursts), BURST), np.empty_like(sinr)
        ends = np.zeros(len(self._reception_topics) + 1, np.int64)
        numbers = self.world.numbers
        _sort_by_group(bursts, sinr, self._per_agent, numbers, sorted_bursts, sorted_sinr, ends)
        rows, sinrs, size = sorted_bursts.tobytes(), sorted_sinr.tobytes(), BURST.itemsize
        first = 0
        for topic, end in zip(self._reception_topics, ends.tolist(), strict=False):
            if end > first:
                own_rows, own_sinrs = rows[first * size : end * size], sinrs[first * 4 : end * 4]
                out.append(new_message(Receptions, (frame, topic, self.index, own_rows, own_sinrs)))
                first = end

    def _send_pilots(self, frame: int, links: Links, out: list[Message]) -> None:
        if links is not self._measured:
            rows = measure(links, self.world.home_sector)
            rows["terminal"] = self.world.numbers
            payload, size = rows.tobytes(), rows.itemsize * self._per_agent
            self._pilots = [payload[at : at + size] for at in range(0, len(payload), size)]
            self._measured = links
            self._note_appearances(frame, links, out)
        heard = links.sector.shape[1]
        for topic, payload in zip(self._pilot_topics, self._pilots, strict=True):
            out.append(Pilots(frame, topic, self.index, heard, payload))

    def _note_appearances(self, frame: int, links: Links, out: list[Message]) -> None:
        new = np.flatnonzero(self._unseen & links.present)
        if len(new):
            self._unseen[new] = False
            rows = np.empty(len(new), POSITION)
            rows["terminal"], rows["xy_m"] = self.world.numbers[new], links.xy_m[new]
            out.append(Positions(frame, "positions", self.index, rows.tobytes()))

    def _setup(self) -> Setup:
        network = self.world.network
        arrays = {name: pack_array(getattr(network, name)) for name in _SETUP_ARRAYS}
        sites, terminals = list(network.site_names), list(self.world.terminal_names)
        frame = self._timing.first_pilot
        return Setup(frame, "setup", 0, self._partitions, sites, terminals, arrays)


@kernel
def _sort_by_group(
    bursts: Rows,
    sinr: NDArray[np.float32],
    per_agent: int,
    numbers: NDArray[np.int32],
    sorted_bursts: Rows,
    sorted_sinr: NDArray[np.float32],
    ends: NDArray[np.int64],
) -> None:
    """A stable counting sort by terminal agent, which leaves each group's end in `ends`.

    Terminals get their `numbers` in place of their rows.
    """
    for burst in bursts:
        ends[burst["terminal"] // per_agent + 1] += 1
    for group in range(1, len(ends)):
        ends[group] += ends[group - 1]
    for index in range(len(bursts)):
        group = bursts[index]["terminal"] // per_agent
        sorted_bursts[ends[group]], sorted_sinr[ends[group]] = bursts[index], sinr[index]
        sorted_bursts[ends[group]]["terminal"] = numbers[bursts[index]["terminal"]]
        ends[group] += 1
