"""Spatially correlated Gaussian fields, one per site.

One periodic random map on a triangular grid is made by filtering white noise. Every site reads it
shifted by its own number of tiles, so memory does not grow as sites times area.
"""

import functools
import math

import numpy as np
from numpy.typing import NDArray

from ifco.channel.compiled import kernel, vector_kernel
from ifco.channel.network import Network

_STEPS_PER_HALVING = 5
_MAX_SIDE = 768
_MIN_TILE = 40
"""The least grid steps between the offsets of two sites; the correlation left is under 0.004."""


class SiteFields:
    """Unit normal values as a function of position and site, periodic under wrap-around."""

    def __init__(
        self, rng: np.random.Generator, network: Network, halving_m: float, site_correlation: float
    ) -> None:
        side, step_m = _grid(network.wrap_shift_m, halving_m / _STEPS_PER_HALVING)
        second = step_m * complex(0.5, math.sqrt(3) / 2)
        axes_m = [[step_m.real, second.real], [step_m.imag, second.imag]]
        self.to_grid = np.linalg.inv(axes_m).astype(np.float64)
        self.site_correlation = float(site_correlation)

        across = 1
        while across**2 <= network.sites and side >= 2 * across * _MIN_TILE:
            across *= 2
        layers, tile = network.sites // across**2 + 1, side // across
        noise = rng.standard_normal((layers, side, side), np.float32)
        amplitude, self.step_correlation = _filter(side, abs(step_m) / halving_m)
        maps = np.fft.irfft2(np.fft.rfft2(noise) * amplitude, (side, side))
        tiles = maps.reshape(layers, across, tile, across, tile).transpose(2, 4, 0, 1, 3)
        self.grid = np.ascontiguousarray(tiles, np.float32).reshape(tile, tile, -1)
        """(row, column, tile of a map), so that what all sites read at a place lies together."""
        self.bits = across.bit_length() - 1
        """A map is 2**bits tiles across."""


class FieldReader:
    """Reads the fields for n moving terminals, keeping the grid values around each."""

    def __init__(self, fields: SiteFields, site: NDArray[np.int32], terminals: int) -> None:
        """`site` is (n, m), or (1, m) if all terminals read the same sites."""
        self._fields = fields
        self._site = site
        self._triangle = np.full(terminals, np.iinfo(np.int64).min)
        self._corners = np.empty((terminals, 3, site.shape[1]), np.float32)
        self._values = np.empty((terminals, site.shape[1]), np.float32)

    def at(self, xy_m: NDArray[np.float64]) -> NDArray[np.float32]:
        """(n, m), valid until the next call."""
        fields = self._fields
        _interpolate(
            fields.grid,
            fields.bits,
            fields.to_grid,
            fields.site_correlation,
            fields.step_correlation,
            self._site,
            xy_m,
            self._triangle,
            self._corners,
            self._values,
        )
        return self._values


def _grid(wrap_shift_m: tuple[float, float] | None, step_m: float) -> tuple[int, complex]:
    """Points along a side of the map, and one step along it, such that a shift spans whole maps."""
    if wrap_shift_m is None:
        return _MAX_SIDE, complex(step_m)
    shift_m = complex(*wrap_shift_m)
    steps = abs(shift_m) / step_m
    maps = math.ceil(steps / _MAX_SIDE)
    side = 32 * math.ceil(steps / maps / 32)
    return side, shift_m / (maps * side)


@functools.lru_cache(maxsize=2)
def _filter(side: int, halvings_per_step: float) -> tuple[NDArray[np.float32], float]:
    """Amplitude spectrum of an exponential correlation, and the correlation of adjacent points."""
    ahead = np.arange(side, dtype=np.float32)
    ways = (ahead, ahead - side)
    squares = (a[:, None] * (a[:, None] + b) + b * b for a in ways for b in ways)
    correlation = np.exp2(-halvings_per_step * np.sqrt(functools.reduce(np.minimum, squares)))
    # Interpolated values are scaled back to unit variance, which raises their correlation by this.
    correlation /= 2 - 2**-halvings_per_step
    correlation[0, 0] = 1
    power = np.maximum(np.fft.rfft2(correlation).real, 0)
    return np.asarray(np.sqrt(power), np.float32), float(correlation[0, 1])


@vector_kernel
def _interpolate(
    grid: NDArray[np.float32],
    bits: int,
    to_grid: NDArray[np.float64],
    site_correlation: float,
    step_correlation: float,
    site: NDArray[np.int32],
    xy_m: NDArray[np.float64],
    triangle: NDArray[np.int64],
    corners: NDArray[np.float32],
    values: NDArray[np.float32],
) -> None:
    """value = Σ w_i g_i / √(r + (1 - r) Σ w_i²), which has unit variance everywhere.

    The g_i are the field at the corners of a terminal's grid triangle, w_i its barycentric weights
    and r the `step_correlation`. `values` is (n, m). `corners` (n, 3, m) keeps the g_i while the
    terminal stays in its `triangle` (n,).
    """
    for t in range(len(xy_m)):
        u = to_grid[0, 0] * xy_m[t, 0] + to_grid[0, 1] * xy_m[t, 1]
        v = to_grid[1, 0] * xy_m[t, 0] + to_grid[1, 1] * xy_m[t, 1]
        i, j = math.floor(u), math.floor(v)
        u, v = u - i, v - j
        upper = 1 if u + v > 1 else 0
        key = ((i << 31) + j) * 2 + upper
        if key != triangle[t]:
            triangle[t] = key
            _read(
                grid, bits, site_correlation, site[min(t, len(site) - 1)], i, j, upper, corners[t]
            )
        a, b, c = (1 - v, 1 - u, u + v - 1) if upper else (u, v, 1 - u - v)
        scale = 1 / math.sqrt(step_correlation + (1 - step_correlation) * (a * a + b * b + c * c))
        wa, wb, wc = np.float32(a * scale), np.float32(b * scale), np.float32(c * scale)
        for k in range(values.shape[1]):
            values[t, k] = wa * corners[t, 0, k] + wb * corners[t, 1, k] + wc * corners[t, 2, k]


@kernel
def _read(
    grid: NDArray[np.float32],
    bits: int,
    site_correlation: float,
    site: NDArray[np.int32],
    i: int,
    j: int,
    upper: int,
    corners: NDArray[np.float32],
) -> None:
    """g = √c · common + √(1 - c) · own, for a correlation c between sites.

    `corners` (3, m) gets it at the grid points (i + 1, j), (i, j + 1) and (i + upper, j + upper).
    """
    own = np.float32(math.sqrt(1 - site_correlation))
    shared = np.float32(math.sqrt(site_correlation))
    tile, mask = len(grid), (1 << bits) - 1
    # The three corners mostly lie in one tile, and so read the same columns.
    which, known = np.empty(len(site), np.uint32), (-1, -1)
    for corner in range(3):
        down, row = divmod(i + (upper if corner == 2 else 1 - corner), tile)
        along, column = divmod(j + (upper if corner == 2 else corner), tile)
        here = grid[row, column]
        down, along = (down & mask) << bits, along & mask
        common = shared * here[down | along]
        for k in range(len(site) if (down, along) != known else 0):
            # The bits of a site's number are its map, its shift in rows and its shift in columns.
            shift = site[k] + 1
            moved = (shift + down) & (mask << bits) | (shift + along) & mask
            which[k] = shift >> 2 * bits << 2 * bits | moved
        known = down, along
        for k in range(len(site)):
            corners[corner, k] = common + own * here[which[k]]
