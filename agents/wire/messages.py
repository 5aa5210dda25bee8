"""Every message on the bus. A `rows` field holds records of the type named in `ROW_TYPES`."""

from typing import Any, NamedTuple

import numpy as np

from ifco.agents.wire import rows
from ifco.agents.wire.arrays import unpack_array

new_message = tuple.__new__
"""From a type and a tuple of fields, in a third of the type's own time: for the most frequent."""


class Setup(NamedTuple):
    """Channel to recorder, once: the network."""

    frame: int
    topic: str
    sender: int
    partitions: int
    site_names: list[str]
    terminal_names: list[str]
    arrays: dict[str, Any]


class Positions(NamedTuple):
    """Channel to recorder: where terminals first appeared."""

    frame: int
    topic: str
    sender: int
    rows: bytes


class Pilots(NamedTuple):
    """Channel to a terminal agent. `serving` is the home sector, or -1 while absent."""

    frame: int
    topic: str
    sender: int
    heard: int
    rows: bytes


class Report(NamedTuple):
    """Measurements, from a terminal agent to a basestation."""

    frame: int
    topic: str
    sender: int
    heard: int
    rows: bytes


class SiteReport(NamedTuple):
    """Measurements, from a basestation to the coordinator."""

    frame: int
    topic: str
    sender: int
    heard: int
    rows: bytes


class Colours(NamedTuple):
    """Coordinator to a basestation. `allowed` has a row of packed bits for each of `rows`."""

    frame: int
    topic: str
    sender: int
    colours: int
    rows: bytes
    allowed: bytes
    hints: dict[str, Any]


class Grants(NamedTuple):
    """Basestation to its transceivers: who may be sent a burst, in order of frame."""

    frame: int
    topic: str
    sender: int
    rows: bytes


class Permits(NamedTuple):
    """Basestation to a transceiver: whom it may serve, in a pattern that repeats until replaced."""

    frame: int
    topic: str
    sender: int
    frames: int
    rows: bytes


class Quality(NamedTuple):
    """Channel to a site's transceivers: the CQIs of their terminals."""

    frame: int
    topic: str
    sender: int
    rows: bytes


class Bursts(NamedTuple):
    """Transceiver to channel. Under LTE and NR, a burst has a row for each run of sub-bands."""

    frame: int
    topic: str
    sender: int
    rows: bytes


class Beams(NamedTuple):
    """A region's channel to all: who sends where. No log holds it, so it is not in the tables."""

    frame: int
    topic: str
    sender: int
    rows: bytes


class Receptions(NamedTuple):
    """Channel to a terminal agent: bursts, and the linear SINR of each as a float32."""

    frame: int
    topic: str
    sender: int
    rows: bytes
    sinr: bytes


class Feedback(NamedTuple):
    """Terminal agent to a site's transceivers and the recorder: the outcome of each burst."""

    frame: int
    topic: str
    sender: int
    rows: bytes


class Attachments(NamedTuple):
    """Terminal agent to recorder: new serving sectors, -1 for a terminal that left."""

    frame: int
    topic: str
    sender: int
    rows: bytes


class Handover(NamedTuple):
    """Terminal agent to the transceiver that has its queue, or is to open it.

    `target` is the sector that serves it from now on, or -1 while it is away.
    """

    frame: int
    topic: str
    sender: int
    terminal: int
    target: int


class Context(NamedTuple):
    """Transceiver to transceiver: a terminal's queue. `unacknowledged` is pairs of offsets."""

    frame: int
    topic: str
    sender: int
    terminal: int
    next_byte: int
    offered_bytes: int
    arrivals: int
    next_arrival_frame: float
    unacknowledged: list[int]
    average_bytes: float = 0.0
    """The fast scheduler's memory. Without it, each handover would earn a head start."""


class Queues(NamedTuple):
    """Transceiver to its basestation: who has data waiting, and what a burst yields."""

    frame: int
    topic: str
    sender: int
    rows: bytes


class Usage(NamedTuple):
    """Transceiver to its basestation, with each report: queue lengths and recent throughputs."""

    frame: int
    topic: str
    sender: int
    rows: bytes


class SiteUsage(NamedTuple):
    """Basestation to the coordinator: the usage of the terminals in its `SiteReport`."""

    frame: int
    topic: str
    sender: int
    rows: bytes


class Arrivals(NamedTuple):
    """Transceiver to recorder: packets that joined a queue. With file traffic a row is a file."""

    frame: int
    topic: str
    sender: int
    rows: bytes


class Tally(NamedTuple):
    """Basestation to recorder: its totals since the warm-up."""

    frame: int
    topic: str
    sender: int
    virtual_frames: int
    colours: int
    unserved: int
    unproven: int
    uplink_bytes: int
    downlink_bytes: int


class Sample(NamedTuple):
    """Basestation to recorder: the grants of its first virtual frame after the warm-up."""

    frame: int
    topic: str
    sender: int
    frames: int
    rows: bytes


MESSAGE_TYPES: dict[str, type] = {
    "setup": Setup,
    "positions": Positions,
    "pilots": Pilots,
    "report": Report,
    "site-report": SiteReport,
    "colours": Colours,
    "grants": Grants,
    "permits": Permits,
    "quality": Quality,
    "bursts": Bursts,
    "receptions": Receptions,
    "feedback": Feedback,
    "attachments": Attachments,
    "handover": Handover,
    "context": Context,
    "queues": Queues,
    "usage": Usage,
    "site-usage": SiteUsage,
    "arrivals": Arrivals,
    "tally": Tally,
    "sample": Sample,
}

ROW_TYPES: dict[type, np.dtype[np.void]] = {
    Positions: rows.POSITION,
    Colours: rows.ATTACHMENT,
    Grants: rows.GRANT,
    Permits: rows.PERMIT,
    Quality: rows.QUALITY,
    Bursts: rows.BURST,
    Receptions: rows.BURST,
    Feedback: rows.OUTCOME,
    Attachments: rows.ATTACHMENT,
    Queues: rows.QUEUE,
    Usage: rows.USAGE,
    SiteUsage: rows.USAGE,
    Arrivals: rows.ARRIVAL,
    Sample: rows.GRANT,
}


def allowed_colours(message: Colours) -> np.ndarray[Any, np.dtype[np.bool_]]:
    """(rows, colours) the unpacked bits."""
    packed = np.frombuffer(message.allowed, np.uint8).reshape(-1, -(-message.colours // 8))
    return np.unpackbits(packed, axis=1, count=message.colours).view(np.bool_)


def describe(message: Any) -> dict[str, Any]:
    """A message as plain values, with its rows decoded field by field."""
    fields: dict[str, Any] = message._asdict()
    if "rows" in fields:
        dtype = ROW_TYPES.get(type(message)) or rows.measurement_dtype(message.heard)
        table = np.frombuffer(message.rows, dtype)
        columns = {name: table[name].tolist() for name in dtype.names or ()}
        fields["rows"] = [
            dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)
        ]
    if isinstance(message, Receptions):
        fields["sinr"] = np.frombuffer(message.sinr, "<f4").tolist()
    if isinstance(message, Colours):
        fields["allowed"] = [np.flatnonzero(row).tolist() for row in allowed_colours(message)]
    for name in fields.keys() & {"arrays", "hints"}:
        fields[name] = {key: unpack_array(value).tolist() for key, value in fields[name].items()}
    return fields
