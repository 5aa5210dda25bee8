"""95% intervals from resampling whole units, which are drops.

Percentiles of the resampled values are too narrow for few units. So the resamples only give a
standard error, which is corrected for the number of units and widened by Student's t. For a mean
that is the t-interval, and for a gain it is Fieller's interval. Either is stretched to hold the
middle 95% of the resamples, which matters when a quantile moves in steps of whole packets.
"""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

Interval = tuple[float, float]
Floats = NDArray[np.float64]

CONFIDENCE = 0.95
RESAMPLES = 2000
MAX_BLOCKS = 200
"""More units than this are resampled in blocks of neighbours, which bounds the effort."""
MIN_TAIL_SAMPLES = 8
"""With fewer samples beyond a quantile, resampling says too little about its error."""
GRID_POINTS = 256


class Estimate(NamedTuple):
    value: float | None
    resampled: Floats | None = None
    """(RESAMPLES,) Estimates from equally many units use the same resamples, so they pair up."""
    blocks: int = 0

    def interval(self, maximum: float = math.inf) -> Interval | None:
        """Of a quantity that cannot be negative."""
        if self.value is None or self.resampled is None:
            return None
        half = _widening(self.blocks) * float(np.std(_centred(self.resampled)))
        low, high = _stretched(self.value - half, self.value + half, self.resampled)
        return max(low, 0.0), max(min(high, maximum), self.value)


def ratio(numerators: ArrayLike, denominators: ArrayLike) -> Estimate:
    """The sum of the units' numerators over the sum of their denominators."""
    top, bottom = _in_blocks(numerators), _in_blocks(denominators)
    if not bottom.any():
        return Estimate(None)
    value = float(top.sum() / bottom.sum())
    if np.count_nonzero(bottom) < 2:
        return Estimate(value)
    # Linearised, because a resample may hold only units with a denominator of zero.
    residuals = (top - value * bottom) / bottom.sum()
    return Estimate(value, value + (_weights(len(top)) * residuals).sum(axis=1), len(top))


def pooled_quantile(units: Sequence[Floats], probability: float) -> Estimate:
    """The quantile of all units' samples together."""
    filled = [np.sort(samples) for samples in units if len(samples)]
    if not filled:
        return Estimate(None)
    pooled = np.concatenate(filled)
    value = float(np.quantile(pooled, probability))
    # Whatever is resampled, its quantile lies between the least and greatest of the units' own.
    own = [samples[math.ceil(probability * len(samples)) - 1] for samples in filled]
    between = np.sort(pooled[(pooled >= min(own)) & (pooled <= max(own))])
    grid = np.unique(between[np.linspace(0, len(between) - 1, GRID_POINTS).round().astype(int)])
    below = [np.searchsorted(np.sort(samples), grid, "right") for samples in units]
    return _with_resampled_quantiles(value, grid, below, [len(u) for u in units], probability)


def histogram_quantile(counts: ArrayLike, edges: Floats, probability: float) -> Estimate:
    """The same from (units, bins) counts, taking the centre of the bin it falls in."""
    below = np.cumsum(_in_blocks(counts), axis=1)
    pooled = below.sum(axis=0)
    if not pooled[-1]:
        return Estimate(None)
    centres = (edges[:-1] + edges[1:]) / 2
    value = float(centres[np.searchsorted(pooled, probability * pooled[-1])])
    return _with_resampled_quantiles(value, centres, below, below[:, -1], probability)


def gain(variant: Estimate, baseline: Estimate) -> tuple[float | None, Interval | None]:
    """variant / baseline - 1, from the same units. No interval if the baseline might be zero."""
    a, b = variant.value, baseline.value
    if a is None or not b:
        return None, None
    value = a / b - 1
    if variant.resampled is None or baseline.resampled is None:
        return value, None
    scale = _widening(variant.blocks) / b
    base = scale * _centred(baseline.resampled)
    excess = scale * _centred(variant.resampled) - a / b * base
    # Fieller: all shifts s of the ratio with s^2 <= mean((excess - s * base)^2).
    square, cross = 1 - float(np.mean(base**2)), float(np.mean(excess * base))
    if square <= 0 or np.mean(baseline.resampled <= 0) > (1 - CONFIDENCE) / 2:
        return value, None
    root = math.sqrt(cross**2 + square * float(np.mean(excess**2)))
    possible = baseline.resampled > 0
    gains = variant.resampled[possible] / baseline.resampled[possible] - 1
    low, high = _stretched(value - (cross + root) / square, value - (cross - root) / square, gains)
    return value, (max(low, -1.0), high)


def _stretched(low: float, high: float, resampled: Floats) -> Interval:
    tail = (1 - CONFIDENCE) / 2
    least, greatest = np.quantile(resampled, [tail, 1 - tail], method="nearest")
    return min(low, float(least)), max(high, float(greatest))


def _with_resampled_quantiles(
    value: float, grid: Floats, below: ArrayLike, sizes: ArrayLike, probability: float
) -> Estimate:
    """`below` is (units, grid points): how many of a unit's samples are at most each point."""
    counts, totals = _in_blocks(below), _in_blocks(sizes)
    tail = totals.sum() * min(probability, 1 - probability)
    if np.count_nonzero(totals) < 2 or tail < MIN_TAIL_SAMPLES:
        return Estimate(value)
    weights = _weights(len(totals))
    drawn = weights @ totals
    reached = weights @ counts >= probability * drawn[:, None] - 1e-9
    return Estimate(value, np.where(drawn > 0, grid[reached.argmax(axis=1)], value), len(totals))


def _in_blocks(values: ArrayLike) -> Floats:
    array = np.asarray(values, np.float64)
    if len(array) <= MAX_BLOCKS:
        return array
    return np.add.reduceat(array, np.arange(MAX_BLOCKS) * len(array) // MAX_BLOCKS)


def _centred(resampled: Floats) -> Floats:
    shifted: Floats = resampled - resampled[0]  # Equal values then give exactly zero.
    return shifted - float(shifted.mean())


@functools.lru_cache(maxsize=8)
def _weights(blocks: int) -> Floats:
    """(RESAMPLES, blocks) how often each resample draws each block."""
    generator = np.random.default_rng(blocks)
    return generator.multinomial(blocks, np.full(blocks, 1 / blocks), RESAMPLES).astype(np.float64)


@functools.cache
def _widening(blocks: int) -> float:
    """From the spread of the resamples to half an interval."""
    from scipy.special import stdtrit

    return float(stdtrit(blocks - 1, (1 + CONFIDENCE) / 2)) * math.sqrt(blocks / (blocks - 1))
