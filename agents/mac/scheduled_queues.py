"""A sector's flows under the fast scheduler, with the permits and CQIs that it goes by."""

from collections.abc import Callable

import numpy as np

from ifco.agents.mac.queues import SectorQueues
from ifco.agents.mac.scheduling import schedule
from ifco.agents.mac.sharing import TERMS
from ifco.agents.wire.messages import Permits
from ifco.agents.wire.rows import BURST, PERMIT, Rows
from ifco.channel.compiled import bound


class ScheduledQueues(SectorQueues):
    def __init__(
        self, sector: int, parameters: Rows, formats: Rows, partitions: int, delay_frames: int
    ) -> None:
        super().__init__(sector, parameters, int(parameters["subbands"][0]), delay_frames)
        self._formats = formats
        self._partitions = partitions
        self._permits = Permits(0, "", 0, 1, b"")
        self._terms_owners: bytes | None = None

    def permit(self, permits: Permits) -> None:
        self._permits, self._terms_owners = permits, None

    def transmit(
        self, grants: bytes, feedback: bytes, start: int, stop: int, quality: bytes = b""
    ) -> bytes:
        if self._terms_owners != self._owners.tobytes():
            self._kernel = None
        count = (self._kernel or self._bind())(grants, feedback, quality, start, stop)
        return self._burst_bytes[: count * BURST.itemsize].tobytes()

    def _bind(self) -> Callable[..., int]:
        terms, self._terms_owners = (self._terms(), self._permits.frame), self._owners.tobytes()
        self._kernel = bound(schedule, self._parameters, self._formats, *self._state(), *terms)
        return self._kernel

    def _terms(self) -> Rows:
        """Sort the permits by flow. Those of a terminal whose queue is not here yet must wait."""
        rows = np.frombuffer(self._permits.rows, PERMIT)
        slot_of = {terminal: slot for slot, terminal in enumerate(self._owners.tolist())}
        slot = np.array([slot_of.get(terminal, -1) for terminal in rows["terminal"].tolist()], int)
        rows, slot = rows[slot >= 0], slot[slot >= 0]
        frame, partition = np.divmod(rows["colour"], self._partitions)
        terms = np.zeros((self._permits.frames, len(self._owners), self._partitions), TERMS)
        for name in ("power", "weight", "price"):
            terms[name][frame, slot, partition] = rows[name]
        terms["power_db"][frame, slot, partition] = 10 * np.log10(rows["power"])
        return terms
