"""Packet delay and per-file throughput, from arrivals matched to in-order deliveries.

What arrives in the measured time is followed to its end. Where the drop ends first, the rest is
forecast: the terminal's queue drains in order, at the pace that it had while it held data.
"""

import copy
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ifco.agents.recorder.backlog import PLACE_BITS, Backlog, Numbers
from ifco.agents.recorder.measurements import DELAY_EDGES_S, FILE_RATE_EDGES_BPS
from ifco.agents.wire.rows import ARRIVAL, Rows
from ifco.scenarios.schema import Settings

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

MERGE_FRAMES = 512
"""Old arrivals are merged at multiples of this, so the size of a batch cannot change a result."""
PRIOR_PACKETS = 5
"""So many packets at the network's pace are added to each terminal's own. One whose first file has
only just come then has a pace, and one that gets nothing has a very slow one."""
_PIECES = 16


class PacketTimes:
    def __init__(self, settings: Settings, terminals: int) -> None:
        self._settings = settings
        self._start = settings.warmup_frames
        self._new = bytearray()
        self._backlog = Backlog(terminals)
        self._merge_frame = MERGE_FRAMES
        self._offered_packets = 0
        self._finished, self._followed = _Totals(settings), _Totals(settings)
        # Of the measured time: how long each terminal has waited, for how many packets, until when.
        self._busy_frames, self._packets = np.zeros((2, terminals), np.int64)
        self._busy_until = np.full(terminals, self._start)

    def arrive(self, rows: bytes) -> None:
        self._new += rows

    def offer(self, rows: Rows) -> None:
        """Count arrivals towards the offered load."""
        first, stop = self._start, self._settings.drop_frames
        self._offered_packets += sum(n for frame, _, n in rows.tolist() if first <= frame < stop)

    def deliver(
        self, frame: Numbers, terminal: Numbers, packets: Numbers, counted: Flags, stop: int
    ) -> None:
        """Take, in order of time, all deliveries before frame `stop` that are not yet taken."""
        if self._settings.traffic.model == "greedy":
            return
        rows, self._new = np.frombuffer(self._new, ARRIVAL), bytearray()
        self._backlog.add(rows[rows["frame"] < self._settings.drop_frames])
        columns = [frame, terminal, packets, counted]
        while self._merge_frame <= stop:
            cut = np.searchsorted(columns[0], self._merge_frame)
            self._match(*(column[:cut] for column in columns))
            columns = [column[cut:] for column in columns]
            # An arrival during a handover is reported late, so the latest are left alone.
            self._backlog.merge_old(self._merge_frame - MERGE_FRAMES // 2, self._start)
            self._merge_frame += MERGE_FRAMES
        self._match(*columns)

    def _match(self, *columns: NDArray[Any]) -> None:
        frame, terminal, packets, counted = columns
        packet, delivery, arrival = self._backlog.remove(terminal, packets)
        terminal, end, counted = terminal[delivery], frame[delivery] + 1, counted[delivery]
        since = np.maximum(arrival, self._busy_until[terminal])
        since[1:] = np.maximum(since[1:], end[:-1] * (terminal[1:] == terminal[:-1]))
        np.add.at(self._busy_frames, terminal, np.maximum(end - since, 0))
        np.add.at(self._packets, terminal[end > self._start], 1)
        np.maximum.at(self._busy_until, terminal, end)

        frames, ends_file = end - arrival, self._files_in(packet, 1) > 0
        measured = counted & (arrival >= self._start)
        for totals, chosen in ((self._finished, counted), (self._followed, measured)):
            totals.add_packets(frames[chosen])
            totals.add_files(frames[chosen & ends_file])

    @property
    def _file_packets(self) -> int:
        return -(-self._settings.traffic.file_bytes // self._settings.traffic.packet_bytes)

    def _files_in(self, last: Numbers, packets: Numbers | int) -> Numbers:
        """How many files end in each run of so many packets."""
        stop = last % (1 << PLACE_BITS) + 1
        files = stop // self._file_packets - (stop - packets) // self._file_packets
        return files * (self._settings.traffic.model == "files")

    def close(self, counted: Flags, until: Numbers) -> dict[str, Any]:
        """The fields of `Measurements`.

        `counted` says whose queues lie outside the border. `until` is the frame at which the
        drop ended for each terminal, which is earlier for one that has left.
        """
        last, arrival, packets, before = self._backlog.waiting()
        terminal, files = last >> PLACE_BITS, self._files_in(last, packets)
        unfinished = int(files[counted[terminal]].sum())

        since = np.maximum(arrival, self._busy_until[terminal])
        busy_frames = self._busy_frames.copy()
        busy_frames[terminal[before == 0]] += np.maximum(until[terminal] - since, 0)[before == 0]
        usual = busy_frames.sum() / max(self._packets.sum(), 1)
        pace = ((busy_frames + PRIOR_PACKETS * usual) / (self._packets + PRIOR_PACKETS))[terminal]

        followed, waited = copy.deepcopy(self._followed), until[terminal] - arrival
        open_ = counted[terminal] & (arrival >= self._start) & (waited > 0)
        for add, count, stride in (
            (followed.add_packets, packets * open_, 1),
            (followed.add_files, files * open_, self._file_packets),
        ):
            for row, from_last, weight in _pieces(count):
                ahead = before[row] + packets[row] - stride * from_last
                add(waited[row] + ahead * pace[row], weight)
        return {
            "offered_bytes": self._offered_packets * self._settings.traffic.packet_bytes,
            "unfinished_files": unfinished,
            **self._finished.fields(""),
            # Greedy drops stay as earlier versions stored them, so that their studies can go on.
            **({} if self._settings.traffic.model == "greedy" else followed.fields("followed_")),
        }


def _pieces(count: Numbers) -> Iterator[tuple[Numbers, Floats, Numbers]]:
    """Rows of `count` items, cut into a few pieces: the rows, mean item and size of each piece."""
    for piece in range(_PIECES):
        first, stop = count * piece // _PIECES, count * (piece + 1) // _PIECES
        row = np.flatnonzero(stop > first)
        yield row, (first + stop - 1)[row] / 2, (stop - first)[row]


class _Totals:
    """Until the forecast is added, the sums are whole numbers, and so independent of the order."""

    def __init__(self, settings: Settings) -> None:
        traffic = settings.traffic
        self._frame_s = settings.link.frame_s
        self._file_bits = 8 * -(-traffic.file_bytes // traffic.packet_bytes) * traffic.packet_bytes
        self._delay_frames = self._file_rate_millibits_per_s = 0
        self._delays = np.zeros(len(DELAY_EDGES_S) - 1, np.int64)
        self._file_rates = np.zeros(len(FILE_RATE_EDGES_BPS) - 1, np.int64)

    def add_packets(self, frames: NDArray[Any], count: Numbers | int = 1) -> None:
        self._delay_frames += (frames * count).sum().item()
        _add(self._delays, DELAY_EDGES_S, frames * self._frame_s, count)

    def add_files(self, frames: NDArray[Any], count: Numbers | int = 1) -> None:
        rate_bps = self._file_bits / (frames * self._frame_s)
        self._file_rate_millibits_per_s += int(np.rint(1000 * rate_bps * count).astype("i8").sum())
        _add(self._file_rates, FILE_RATE_EDGES_BPS, rate_bps, count)

    def fields(self, prefix: str) -> dict[str, Any]:
        return {
            f"{prefix}delay_counts": self._delays.copy(),
            f"{prefix}delay_sum_s": self._delay_frames * self._frame_s,
            f"{prefix}file_rate_counts": self._file_rates.copy(),
            f"{prefix}file_rate_sum_bps": self._file_rate_millibits_per_s / 1000,
        }


def _add(counts: Numbers, edges: Floats, values: Floats, count: Numbers | int) -> None:
    np.add.at(counts, np.searchsorted(edges[1:-1], values, "right"), count)
