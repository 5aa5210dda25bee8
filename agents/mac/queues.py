"""A sector's flows: opening, pausing and moving them, and the kernels' buffers."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ifco.agents.mac import sending
from ifco.agents.mac.flow import FLOW
from ifco.agents.mac.parameters import GREEDY
from ifco.agents.wire.rows import ARRIVAL, BURST, QUEUE, USAGE, Rows
from ifco.channel.compiled import bound

ENDLESS_BYTES = 2**62
_CARRIED = ("next_byte", "offered_bytes", "arrivals", "next_arrival_frame", "average_bytes")


class SectorQueues:
    def __init__(self, sector: int, parameters: Rows, partitions: int, delay_frames: int) -> None:
        self.greedy = bool(parameters["traffic"][0] == GREEDY)
        self.next_arrival_frame = math.inf
        self._sector = sector
        self._parameters = parameters
        self._owners = np.zeros(0, np.int32)
        self._flows = np.zeros(0, FLOW)
        self._sent = np.zeros((delay_frames, partitions), sending.SENT)
        self._bursts = np.zeros(delay_frames * partitions, BURST)
        self._burst_bytes = self._bursts.view(np.uint8).data
        self._kernel: Callable[..., int] | None = None
        self._arrivals = np.zeros(64, ARRIVAL)

    def transmit(
        self, grants: bytes, feedback: bytes, start: int, stop: int, quality: bytes = b""
    ) -> bytes:
        """Rows of bursts for at most `delay_frames` frames. Only a scheduler reads `quality`."""
        count = (self._kernel or self._bind())(grants, feedback, start, stop)
        return self._burst_bytes[: count * BURST.itemsize].tobytes()

    def _bind(self) -> Callable[..., int]:
        self._kernel = bound(sending.transmit, self._parameters, *self._state())
        return self._kernel

    def _state(self) -> tuple[Any, ...]:
        return self._sector, self._owners, self._flows, self._sent, self._bursts

    def queue_arrivals(self, frame: int) -> bytes:
        """Rows of what has arrived by `frame`."""
        rows = b""
        while self.next_arrival_frame <= frame:
            count = sending.queue_arrivals(
                self._parameters, self._owners, self._flows, frame, self._arrivals
            )
            rows += self._arrivals[:count].tobytes()
            self._look_ahead()
        return rows

    def describe(self) -> bytes:
        queues = np.empty(len(self._owners), QUEUE)
        return queues[: sending.describe_queues(self._owners, self._flows, queues)].tobytes()

    def usage(self, period_s: float, window_s: float) -> bytes:
        """Rows of usage, to be asked for once every `period_s`."""
        rows, weight = np.empty(len(self._owners), USAGE), -math.expm1(-period_s / window_s)
        count = sending.describe_usage(self._owners, self._flows, period_s, weight, rows)
        return rows[:count].tobytes()

    def start(self, terminal: int, frame: int) -> None:
        """Serve a terminal that is new or has come back."""
        returns = terminal in self._owners.tolist()
        slot = self._slot(terminal)
        self._flows["active"][slot] = 1
        if not self.greedy:
            # A new draw: the gap that outlasted the last visit would outlast every such visit.
            self._flows["arrivals"][slot] += returns
            sending.start_traffic(self._parameters, self._flows, slot, terminal, frame)
            self._look_ahead()

    def pause(self, terminal: int) -> None:
        slot = self._slot(terminal)
        self._flows["active"][slot] = 0
        self._look_ahead()

    def is_active(self, terminal: int) -> bool:
        owners = self._owners.tolist()
        return terminal in owners and bool(self._flows["active"][owners.index(terminal)])

    def remove(self, terminal: int) -> dict[str, Any]:
        """Give up a paused flow whose feedback is all in, and return what `adopt` needs."""
        slot = self._slot(terminal)
        sending.abandon_harq(self._flows, slot)
        self._owners[slot] = -1
        flow = self._flows[slot]
        carried = {name: flow[name].item() for name in _CARRIED}
        return {**carried, "unacknowledged": flow["arq"][: flow["arq_count"]].ravel().tolist()}

    def adopt(self, terminal: int, context: dict[str, Any]) -> None:
        slot = self._slot(terminal)
        flow = self._flows[slot]
        for name in _CARRIED:
            flow[name] = context[name]
        ranges = np.reshape(context["unacknowledged"], (-1, 2))
        flow["arq"][: len(ranges)], flow["arq_count"], flow["active"] = ranges, len(ranges), 1
        self._look_ahead()

    def _look_ahead(self) -> None:
        if not self.greedy:
            self.next_arrival_frame = sending.next_arrival_frame(self._flows)

    def _slot(self, terminal: int) -> int:
        """The terminal's flow, which is opened if need be."""
        owners: list[int] = self._owners.tolist()
        if terminal in owners:
            return owners.index(terminal)
        if -1 not in owners:
            more = max(len(owners) // 2, 3)
            self._owners = np.append(self._owners, np.full(more, -1, np.int32))
            # As bytes, because NumPy joins and copies records field by field.
            grown = bytearray(self._flows.view(np.uint8)) + bytes(more * FLOW.itemsize)
            self._flows, self._kernel = np.frombuffer(grown, FLOW), None
            owners.append(-1)
        slot = owners.index(-1)
        self._owners[slot] = terminal
        self._flows[slot : slot + 1].view(np.uint8)[:] = 0
        flow = self._flows[slot]
        flow["average_db"] = flow["burst_bytes"] = flow["received_bps"] = math.nan
        flow["colouring"] = -1
        flow["offered_bytes"] = ENDLESS_BYTES if self.greedy else 0
        return slot
