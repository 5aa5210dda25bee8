"""The record types that travel as raw little-endian bytes inside messages."""

import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ifco.channel.compiled import kernel
from ifco.scenarios.limits import SUBBANDS

Rows = NDArray[np.void]
Record = Any
"""One element of `Rows`, which type checkers cannot see into."""

SEGMENTS = 2
"""Stretches of a terminal's byte stream that one burst can carry."""

GRANT = np.dtype(
    [
        ("frame", "<i4"),
        ("terminal", "<i4"),
        ("sector", "<u2"),
        ("colour", "<u2"),
        ("partition", "u1"),
        ("colouring", "u1"),
        ("power", "<f4"),
    ]
)
BURST = np.dtype(
    [
        ("frame", "<i4"),
        ("terminal", "<i4"),
        ("sector", "<u2"),
        ("partition", "u1"),
        ("profile", "u1"),
        ("harq_channel", "u1"),
        ("attempt", "u1"),
        ("size_bytes", "<u2"),
        ("power", "<f4"),
        ("length_bytes", "<u2", (SEGMENTS,)),
        ("first_byte", "<i8", (SEGMENTS,)),
        ("resource_blocks", "<u2"),
    ]
)
OUTCOME = np.dtype(
    [
        ("frame", "<i4"),
        ("terminal", "<i4"),
        ("sector", "<u2"),
        ("partition", "u1"),
        ("profile", "u1"),
        ("attempt", "u1"),
        ("decoded", "u1"),
        ("sinr_cdb", "<i2"),
        ("packets", "<u4"),
        ("resource_blocks", "<u2"),
    ]
)
PERMIT = np.dtype(
    [("terminal", "<i4"), ("colour", "<u2"), ("power", "<f4"), ("weight", "<f4"), ("price", "<f4")]
)
QUALITY = np.dtype(
    [("frame", "<i4"), ("terminal", "<i4"), ("sector", "<u2"), ("cqi", "u1", (SUBBANDS,))]
)
ARRIVAL = np.dtype([("frame", "<i4"), ("terminal", "<i4"), ("packets", "<i8")])
QUEUE = np.dtype([("terminal", "<i4"), ("waiting", "u1"), ("burst_bytes", "<f4")])
USAGE = np.dtype([("terminal", "<i4"), ("queued_bytes", "<f4"), ("received_bps", "<f4")])
ATTACHMENT = np.dtype([("terminal", "<i4"), ("sector", "<i4")])
POSITION = np.dtype([("terminal", "<i4"), ("xy_m", "<f8", (2,))])

SINE_SCALE = 32767
"""A sine travels as a multiple of 1/SINE_SCALE."""


@functools.cache
def measurement_dtype(heard: int) -> np.dtype[np.void]:
    """What a terminal measures of the sectors it hears. `cdb` is hundredths of a dB."""
    return np.dtype(
        [
            ("terminal", "<i4"),
            ("serving", "<i4"),
            ("far_snr", "<f4"),
            ("sector", "<i2", (heard,)),
            ("snr_cdb", "<i2", (heard,)),
            ("sine", "<i2", (heard,)),
        ]
    )


@kernel
def rows_in(data: bytes, dtype: Any) -> NDArray[Any]:
    """`np.frombuffer`, which a `brief_kernel` cannot call itself."""
    return np.frombuffer(data, dtype)
