"""Which sector serves each terminal of a group."""

import numpy as np

from ifco.agents.timing import Timing
from ifco.agents.wire.rows import Rows
from ifco.scenarios.schema.terminals import Terminals


class Association:
    def __init__(self, count: int, settings: Terminals, timing: Timing) -> None:
        self.serving = np.full(count, -1, np.int32)
        """-1 while a terminal is absent."""
        self._best_server = settings.association == "best-server"
        self._hysteresis_cdb = 100 * settings.hysteresis_db
        self._holder = np.full(count, -1, np.int32)
        self._settled_frame = np.full(count, timing.first_pilot)
        # A queue cannot be sent on before it has reached its new sector.
        self._settling_frames = timing.hop + timing.feedback + timing.hop

    def update(self, frame: int, pilots: Rows) -> list[tuple[int, int, int]]:
        """Each change as (terminal, the sector that holds its queue, its new sector or -1)."""
        wanted = self._strongest(pilots) if self._best_server else pilots["serving"]
        if wanted.tobytes() == self.serving.tobytes():
            return []
        moves = []
        for row in np.flatnonzero((wanted != self.serving) & (self._settled_frame <= frame)):
            target = int(wanted[row])
            holder = int(self._holder[row]) if self._holder[row] >= 0 else target
            moves.append((int(pilots["terminal"][row]), holder, target))
            self.serving[row] = target
            self._holder[row] = target if target >= 0 else holder
            if target not in (-1, holder):
                self._settled_frame[row] = frame + self._settling_frames
        return moves

    def _strongest(self, pilots: Rows) -> Rows:
        snr_cdb, sector = pilots["snr_cdb"], pilots["sector"]
        rows, best = np.arange(len(pilots)), snr_cdb.argmax(axis=1)
        own = (sector == self.serving[:, None]) & (sector >= 0)
        own_cdb = np.where(own.any(axis=1), snr_cdb[rows, own.argmax(axis=1)], -np.inf)
        leads = snr_cdb[rows, best] > own_cdb + self._hysteresis_cdb
        wanted = np.where(leads, sector[rows, best], self.serving)
        return np.where(pilots["serving"] < 0, -1, wanted).astype(np.int32)
