"""The packets that have arrived and are not yet delivered, in bounded memory."""

import numpy as np
from numpy.typing import NDArray

from ifco.agents.wire.rows import Rows

Numbers = NDArray[np.int64]
PLACE_BITS = 42
"""A packet is known by one number: its terminal, and below that its place in the stream."""
ROWS_PER_DOUBLING = 128
"""Of age, per terminal. An arrival is then misplaced by well under 1% of its age."""


class Backlog:
    """A row is a run of one terminal's packets that share a frame of arrival."""

    def __init__(self, terminals: int) -> None:
        self._arrived = np.arange(terminals, dtype=np.int64) << PLACE_BITS
        self._delivered = self._arrived.copy()
        # Each row's last packet, ascending, and its frame.
        self._last, self._frame = np.zeros((2, 0), np.int64)

    def add(self, arrivals: Rows) -> None:
        order, last = _number(arrivals["terminal"], arrivals["packets"], self._arrived)
        at = np.searchsorted(self._last, last)
        self._last = np.insert(self._last, at, last)
        self._frame = np.insert(self._frame, at, arrivals["frame"][order])

    def remove(self, terminal: Numbers, packets: Numbers) -> tuple[Numbers, Numbers, Numbers]:
        """Take deliveries in order of time.

        Returns, for each packet in ascending order: its number, the position of its delivery
        in the arguments, and its frame of arrival.
        """
        order, last = _number(terminal, packets, self._delivered)
        packets = packets[order]
        packet = np.repeat(last + 1 - np.cumsum(packets), packets) + np.arange(packets.sum())
        arrival = self._frame[np.searchsorted(self._last, packet)]
        self._keep(self._last >= self._delivered[self._last >> PLACE_BITS])
        return packet, np.repeat(order, packets), arrival

    def merge_old(self, before: int, origin: int) -> None:
        """Join rows whose arrivals are close for their age, but never across frame `origin`.

        Age counts from the terminal's last arrival `before` a frame, so it stops if that leaves.
        """
        terminal, latest = self._last >> PLACE_BITS, np.zeros_like(self._arrived)
        np.maximum.at(latest, terminal, self._frame * (self._frame < before))
        doublings = np.frexp(np.maximum(latest[terminal] - self._frame, 0) // ROWS_PER_DOUBLING)[1]
        width = 1 << np.maximum(doublings - 1, 0).astype(np.int64)
        self._frame += width // 2 - (self._frame - origin) % width
        distinct = np.ones(len(width), np.bool_)
        distinct[:-1] = (np.diff(self._frame) != 0) | (np.diff(terminal) != 0)
        self._keep(distinct | (width == 1))

    def waiting(self) -> tuple[Numbers, Numbers, Numbers, Numbers]:
        """For each row: its last packet, frame of arrival, packets, and the packets before them."""
        head = self._delivered[self._last >> PLACE_BITS]
        first = np.maximum(head, np.append(0, self._last + 1)[:-1])
        return self._last, self._frame, self._last + 1 - first, first - head

    def _keep(self, rows: NDArray[np.bool_]) -> None:
        self._last, self._frame = self._last[rows], self._frame[rows]


def _number(terminal: Numbers, packets: Numbers, following: Numbers) -> tuple[Numbers, Numbers]:
    """Sort rows by terminal, number the last packet of each, and advance `following`."""
    order = np.argsort(terminal, kind="stable")
    terminal, packets = terminal[order], packets[order]
    total = np.cumsum(packets)
    before = (total - packets)[np.searchsorted(terminal, terminal)]
    last = following[terminal] + total - before - 1
    np.add.at(following, terminal, packets)
    return order, last
