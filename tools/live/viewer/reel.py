"""What the viewer keeps of one drop: a bounded number of moments, made from its messages."""

from typing import Any

import numpy as np
from numpy.lib.recfunctions import repack_fields

from ifco.agents.recorder import bins
from ifco.agents.wire.arrays import unpack_array
from ifco.agents.wire.messages import Attachments, Bursts, Colours, Feedback, Setup
from ifco.agents.wire.rows import ATTACHMENT, BURST, OUTCOME, Rows
from ifco.scenarios.schema import Settings

FAMILIES = ("setup", "attachments", "colours", "feedback", "bursts")
MOST_MOMENTS = 2000
MOST_MOMENT_CELLS = 1_500_000
"""Moments times terminals, at 66 bytes each."""
SINR_CDB, BURSTS = 4, 5
"""The rows of `Reel.totals` that follow those of `bins.Counts`."""
_BATCH_BYTES = 1 << 19
_SENT_COLUMNS = ["terminal", "sector", "partition", "resource_blocks", "power"]


def moment_frames(settings: Settings, terminals: int) -> int:
    return bins.bin_frames(settings, min(MOST_MOMENTS, max(MOST_MOMENT_CELLS // terminals, 1)))


def sample_period(settings: Settings) -> int:
    """In frames. A prime, or a round robin would show the same terminals in every sample."""
    periods = range(max(settings.frames(bins.SHORTEST_BIN_S), 1), 0, -1)
    return next(n for n in periods if all(n % divisor for divisor in range(2, n)))


class Reel:
    """A moment is a bin of time, with the bursts of its last sampled frame.

    One thread may fill it while others read the moments below `count`, which no longer change.
    """

    def __init__(self, settings: Settings, setup: Setup) -> None:
        self.settings, self.setup = settings, setup
        self.terminals = terminals = len(setup.terminal_names)
        later = range(settings.drop_frames, 0, -moment_frames(settings, terminals))
        self.edges = [0, *reversed(later)]
        period = sample_period(settings)
        self.shown_frames = [(end - 1) // period * period for end in self.edges[1:]]
        self.count = 0
        self.totals = np.zeros((len(self.edges), 6, terminals), np.int64)
        """At each edge, the sums since the drop began."""
        self.sector = np.zeros((len(later), terminals), np.int16)
        self.sent: list[Rows] = []
        self.update_frame = np.full(len(later), -1)
        """The first frame of each bin in which new colours took effect, or -1."""
        site_counted, sector_site = (
            unpack_array(setup.arrays[name]) for name in ("site_counted", "sector_site")
        )
        self._counted = site_counted[sector_site]
        self._binner = bins.Binner(self.edges, self._counted, terminals)
        self._outcomes = bytearray()

    @property
    def is_whole(self) -> bool:
        return self.count == len(self.sector)

    def wants_bursts(self, stop: int) -> bool:
        """Whether the next step, up to this frame, has one that is shown."""
        return len(self.sent) < len(self.shown_frames) and self.shown_frames[len(self.sent)] < stop

    def step(self, stop: int, messages: list[Any]) -> None:
        """Take what was sent in the next step."""
        attachments, bursts = [], []
        for message in messages:
            if type(message) is Feedback:
                self._outcomes += message.rows
            elif type(message) is Bursts:
                bursts.append(message.rows)
            elif type(message) is Attachments:
                attachments.append(message)
            elif type(message) is Colours and message.topic == "colours.0":
                self._note_update(message.frame)
        for message in sorted(attachments):
            self._binner.attach(message.frame, np.frombuffer(message.rows, ATTACHMENT))
        while self.wants_bursts(stop):
            self.sent.append(_sent_in(self.shown_frames[len(self.sent)], bursts))
        while not self.is_whole and self.edges[self.count + 1] <= stop:
            self._count(self.edges[self.count + 1])
        if len(self._outcomes) > _BATCH_BYTES and stop < self.edges[-1]:
            self._count(stop)

    def _note_update(self, frame: int) -> None:
        number = np.searchsorted(self.edges, frame, "right") - 1
        if 0 <= number < len(self.update_frame) and self.update_frame[number] < 0:
            self.update_frame[number] = frame

    def _count(self, stop: int) -> None:
        """The outcomes before `stop`, which lies in the open bin or ends it."""
        outcomes = np.frombuffer(self._outcomes, OUTCOME)
        early = outcomes["frame"] >= stop
        self._outcomes = bytearray(outcomes.compress(early).tobytes())
        outcomes = outcomes.compress(~early) if self._outcomes else outcomes
        total, terminal = self.totals[self.count + 1], outcomes["terminal"].astype(np.intp)
        np.add.at(total[BURSTS], terminal, np.int64(1))
        np.add.at(total[SINR_CDB], terminal, outcomes["sinr_cdb"].astype(np.int64))
        rows = outcomes.compress(outcomes["packets"] > 0)
        size_bytes = rows["packets"] * np.int64(self.settings.traffic.packet_bytes)
        deliveries = rows["frame"], rows["terminal"], size_bytes, self._counted[rows["sector"]]
        for number, counts in self._binner.deliver(*deliveries, stop):
            total[: len(counts)] = counts
            total += self.totals[number]
            self.sector[number] = self._binner.sector
            self.count += 1


def _sent_in(frame: int, payloads: list[bytes]) -> Rows:
    bursts = np.frombuffer(b"".join(payloads), BURST)
    sent = repack_fields(bursts[_SENT_COLUMNS]).compress(bursts["frame"] == frame)
    return np.asarray(sent.take(np.lexsort((sent["partition"], sent["sector"]))))
