"""Sets of byte ranges, held as sorted, disjoint [first, stop) pairs in a fixed array."""

import numpy as np
from numpy.typing import NDArray

from ifco.channel.compiled import kernel

MAX_RANGES = 128
"""Twice what 16 HARQ channels of two segments, each split once on its way back, can leave."""


@kernel
def add_range(ranges: NDArray[np.int64], count: int, first: int, stop: int) -> int:
    """Add a range that overlaps none of the others, join it to its neighbours, return the count."""
    at = 0
    while at < count and ranges[at, 0] < first:
        at += 1
    joins_next = at < count and ranges[at, 0] == stop
    if at > 0 and ranges[at - 1, 1] == first:
        ranges[at - 1, 1] = ranges[at, 1] if joins_next else stop
        return remove_range(ranges, count, at) if joins_next else count
    if joins_next:
        ranges[at, 0] = first
        return count
    if count == len(ranges):
        raise OverflowError("too many gaps in a terminal's byte stream")
    for index in range(count, at, -1):
        ranges[index, 0], ranges[index, 1] = ranges[index - 1, 0], ranges[index - 1, 1]
    ranges[at, 0], ranges[at, 1] = first, stop
    return count + 1


@kernel
def remove_range(ranges: NDArray[np.int64], count: int, at: int) -> int:
    """Drop range number `at`, close the gap, and return the count."""
    for index in range(at, count - 1):
        ranges[index, 0], ranges[index, 1] = ranges[index + 1, 0], ranges[index + 1, 1]
    return count - 1
