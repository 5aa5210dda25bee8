"""Packet delay and per-file throughput, from arrivals matched to in-order deliveries."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ifco.agents.recorder.measurements import DELAY_EDGES_S, FILE_RATE_EDGES_BPS
from ifco.agents.wire.rows import ARRIVAL, Rows
from ifco.scenarios.schema import Settings

Numbers = NDArray[np.int64]
_PACKET_BITS = 42
"""A packet is known by one number: its terminal, and below that its place in the stream."""


class PacketTimes:
    def __init__(self, settings: Settings, terminals: int) -> None:
        self._settings = settings
        self._new = bytearray()
        self._arrived = np.arange(terminals, dtype=np.int64) << _PACKET_BITS
        self._delivered = self._arrived.copy()
        # Arrivals that are not yet delivered in full: last packet, ascending, and frame.
        self._last, self._frame = np.zeros((2, 0), np.int64)
        self._offered_packets = self._delay_frames = self._file_rate_millibits_per_s = 0
        self._delays = np.zeros(len(DELAY_EDGES_S) - 1, np.int64)
        self._file_rates = np.zeros(len(FILE_RATE_EDGES_BPS) - 1, np.int64)

    def arrive(self, rows: bytes) -> None:
        self._new += rows

    def offer(self, rows: Rows) -> None:
        """Count arrivals towards the offered load."""
        first, stop = self._settings.warmup_frames, self._settings.drop_frames
        self._offered_packets += sum(n for frame, _, n in rows.tolist() if first <= frame < stop)

    def deliver(
        self, frame: Numbers, terminal: Numbers, packets: Numbers, counted: NDArray[np.bool_]
    ) -> None:
        """Take deliveries in order of time."""
        if self._settings.traffic.model == "greedy":
            return
        self._file_arrivals()
        order, last = _number(terminal, packets, self._delivered)
        packets = packets[order]
        packet = np.repeat(last + 1 - np.cumsum(packets), packets) + np.arange(packets.sum())
        counted = np.repeat(counted[order], packets)
        packet, done = packet[counted], np.repeat(frame[order], packets)[counted]
        arrival = np.searchsorted(self._last, packet)
        frames = done + 1 - self._frame[arrival]
        self._delay_frames += int(frames.sum())
        delay_s = frames * self._settings.link.frame_s
        _add(self._delays, DELAY_EDGES_S, delay_s)
        if self._settings.traffic.model == "files":
            self._finish_files(delay_s[self._last[arrival] == packet])
        waiting = self._last >= self._delivered[self._last >> _PACKET_BITS]
        self._last, self._frame = self._last[waiting], self._frame[waiting]

    def _finish_files(self, duration_s: NDArray[np.float64]) -> None:
        traffic = self._settings.traffic
        bits = 8 * -(-traffic.file_bytes // traffic.packet_bytes) * traffic.packet_bytes
        _add(self._file_rates, FILE_RATE_EDGES_BPS, bits / duration_s)
        self._file_rate_millibits_per_s += int(
            np.rint(1000 * bits / duration_s).astype(np.int64).sum()
        )

    def _file_arrivals(self) -> None:
        rows, self._new = np.frombuffer(self._new, ARRIVAL), bytearray()
        rows = rows[rows["frame"] < self._settings.drop_frames]
        order, last = _number(rows["terminal"], rows["packets"], self._arrived)
        at = np.searchsorted(self._last, last)
        self._last = np.insert(self._last, at, last)
        self._frame = np.insert(self._frame, at, rows["frame"][order])

    def close(self, counted: NDArray[np.bool_]) -> dict[str, Any]:
        """The fields of `Measurements`. `counted` says whose queues lie outside the border."""
        self._file_arrivals()
        traffic = self._settings.traffic
        unfinished = int(counted[self._last >> _PACKET_BITS].sum())
        return {
            "offered_bytes": self._offered_packets * traffic.packet_bytes,
            "delay_counts": self._delays.copy(),
            "delay_sum_s": self._delay_frames * self._settings.link.frame_s,
            "file_rate_counts": self._file_rates.copy(),
            "file_rate_sum_bps": self._file_rate_millibits_per_s / 1000,
            "unfinished_files": unfinished if traffic.model == "files" else 0,
        }


def _number(terminal: Numbers, packets: Numbers, following: Numbers) -> tuple[Numbers, Numbers]:
    """Sort rows by terminal, number the last packet of each, and advance `following`."""
    order = np.argsort(terminal, kind="stable")
    terminal, packets = terminal[order], packets[order]
    total = np.cumsum(packets)
    before = (total - packets)[np.searchsorted(terminal, terminal)]
    last = following[terminal] + total - before - 1
    np.add.at(following, terminal, packets)
    return order, last


def _add(counts: Numbers, edges: NDArray[np.float64], values: NDArray[np.float64]) -> None:
    counts += np.bincount(np.searchsorted(edges[1:-1], values, "right"), minlength=len(counts))
