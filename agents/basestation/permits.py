"""A site's permits: checked, and sent to each transceiver only when its own have changed."""

import numpy as np
from numpy.typing import NDArray

from ifco.agents.coordination.rules import allocation_of, checked_permits
from ifco.agents.coordination.scheme import Scheme, Site
from ifco.agents.wire.messages import Permits, Sample
from ifco.agents.wire.rows import GRANT, PERMIT
from ifco.channel.streams import subkey


class PermitDesk:
    def __init__(self, index: int, scheme: Scheme, key: int) -> None:
        self.frames = 1
        """The length of the pattern in force."""
        self._index = index
        self._scheme = scheme
        self._key = key
        self._sectors = range(*scheme.network.first_sector[index : index + 2])
        self._site: Site | None = None
        self._sent = dict.fromkeys(self._sectors, (1, b""))

    def renew(self, site: Site | None, frame: int) -> list[Permits]:
        """Ask the scheme at the start of a virtual frame, if it has anything new to go by."""
        if site is self._site:
            return []
        self._site = site
        rows, sector = np.zeros(0, PERMIT), np.zeros(0, np.int32)
        if site is not None:
            rows, sector = self._ask(site, frame)
        out = []
        for index in self._sectors:
            pattern = self.frames, rows.compress(sector == index).tobytes()
            if pattern != self._sent[index]:
                self._sent[index] = pattern
                out.append(Permits(frame, f"permits.{index}", self._index, *pattern))
        return out

    def sample(self, frame: int) -> Sample:
        """The pattern in force, as if each colour were granted to its strongest permit."""
        payload = b""
        for sector, (_, sent) in self._sent.items():
            permits = np.frombuffer(sent, PERMIT)
            permits = permits[np.argsort(-permits["power"], kind="stable")]
            colour, strongest = np.unique(permits["colour"], return_index=True)
            rows = np.zeros(len(colour), GRANT)
            later, rows["partition"] = np.divmod(colour.astype(int), self._scheme.partitions)
            rows["frame"], rows["sector"], rows["colour"] = frame + later, sector, colour
            for name in ("terminal", "power"):
                rows[name] = permits[name][strongest]
            payload += rows.tobytes()
        return Sample(frame, "sample", self._index, self.frames, payload)

    def _ask(self, site: Site, frame: int) -> tuple[NDArray[np.void], NDArray[np.int32]]:
        """The scheme's permits as rows, and the sector of each."""
        allocation = allocation_of(self._scheme, site, frame, subkey(self._key, frame))
        power, weight, price = checked_permits(allocation, site, self._scheme, frame)
        self.frames = power.shape[1] // self._scheme.partitions
        row, colour = np.nonzero(power)
        rows = np.empty(len(row), PERMIT)
        rows["terminal"], rows["colour"] = site.reports.terminal[row], colour
        rows["power"], rows["price"] = power[row, colour], price[row, colour]
        rows["weight"] = weight[row]
        return rows, site.reports.serving[row]
