"""Sectors at one place and height share their loss and shadowing, so these are computed once."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ifco.channel.compiled import kernel


class Masts:
    """Joins those of m columns of paths that lead from one mast for every terminal, leaving k."""

    def __init__(self, site: NDArray[np.int32], height_m: NDArray[np.float32], join: bool) -> None:
        """`site` is (n or 1, m). So is `height_m`, or (1, 1) if all are equal."""
        new = np.ones(site.shape[1], np.bool_)
        if join:
            new[1:] = (np.diff(site) != 0).any(axis=0)
            if height_m.size > 1:
                new[1:] |= (np.diff(height_m) != 0).any(axis=0)
        self._first = np.flatnonzero(new).astype(np.uint32)
        self._mast = (np.cumsum(new) - 1).astype(np.uint32)
        self._apart = bool(new.all())
        self.site = self.of(site)
        self.height_m = self.of(height_m) if height_m.size > 1 else height_m

    def of(self, per_sector: NDArray[Any]) -> NDArray[Any]:
        """(n, k) from (n, m)."""
        return per_sector if self._apart else _columns(per_sector, self._first)

    def per_sector(self, per_mast: NDArray[Any]) -> NDArray[Any]:
        """(n, m) from (n, k)."""
        return per_mast if self._apart else _columns(per_mast, self._mast)


@kernel
def _columns(values: NDArray[Any], column: NDArray[np.uint32]) -> NDArray[Any]:
    """values[:, column], in a fraction of NumPy's time."""
    picked = np.empty((len(values), len(column)), values.dtype)
    for t in range(len(values)):
        for k in range(len(column)):
            picked[t, k] = values[t, column[k]]
    return picked
