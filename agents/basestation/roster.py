"""A basestation's picture of its terminals, put together from reports, colours and queues."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ifco.agents.coordination.graph import inner_graph
from ifco.agents.coordination.reports import to_reports
from ifco.agents.coordination.scheme import Scheme, Site
from ifco.agents.mac.queues import ENDLESS_BYTES
from ifco.agents.wire.arrays import unpack_array
from ifco.agents.wire.messages import Colours, allowed_colours
from ifco.agents.wire.rows import ATTACHMENT, QUEUE, USAGE, Rows
from ifco.channel.antenna import SteeredArray

_Share = tuple[NDArray[np.bool_] | None, dict[str, NDArray[Any]], NDArray[np.bool_]]


class Roster:
    def __init__(self, index: int, scheme: Scheme, array: SteeredArray) -> None:
        self._index = index
        self._scheme = scheme
        self._array = array
        self._sectors = np.arange(*scheme.network.first_sector[index : index + 2], dtype=np.int32)
        self._rows: Rows | None = None
        self._measured_frame = 0
        self._colours: Colours | None = None
        self._greedy = scheme.settings.traffic.model == "greedy"
        self._waiting: dict[int, bytes] | None = None if self._greedy or scheme.permitting else {}
        self._usage: dict[int, bytes] = {}
        self.colourings = 0
        self._stale = False
        self._site: Site | None = None
        self._members = b""
        self._share: _Share | None = None
        self._terminals = np.zeros(0, np.int32)
        self._served_frame = np.zeros(0, np.int64)
        self._remembered: dict[int, int] = {}

    def take_reports(self, rows: Rows | None, measured_frame: int) -> None:
        self._rows, self._measured_frame, self._stale = rows, measured_frame, True

    def take_colours(self, colours: Colours) -> None:
        self._colours, self._share, self._stale = colours, None, True
        self.colourings += 1

    def take_queues(self, sector: int, payload: bytes) -> None:
        if self._waiting is not None:
            queues = np.frombuffer(payload, QUEUE)
            waiting = queues["terminal"][queues["waiting"] != 0].tobytes()
            self._stale |= waiting != self._waiting.get(sector)
            self._waiting[sector] = waiting

    def take_usage(self, sector: int, payload: bytes) -> None:
        self._usage[sector] = payload

    def usage_of(self, rows: Rows) -> Rows:
        """A row of usage for each measurement. A terminal between sectors has received nothing."""
        told = np.frombuffer(b"".join(self._usage.values()), USAGE)
        if told["terminal"].tobytes() == rows["terminal"].tobytes():
            return told
        known = {row[0]: row for row in told.tolist()}
        queued_bytes = ENDLESS_BYTES if self._greedy else 0
        terminals = rows["terminal"].tolist()
        return np.array([known.get(t) or (t, queued_bytes, 0) for t in terminals], USAGE)

    def site(self) -> Site | None:
        """None while nobody has data waiting."""
        if self._stale:
            self._site, self._stale = self._build(), False
        return self._site

    def _build(self) -> Site | None:
        rows = self._rows
        if rows is not None and self._waiting is not None:
            waiting = set(np.frombuffer(b"".join(self._waiting.values()), np.int32).tolist())
            rows = rows[[terminal in waiting for terminal in rows["terminal"].tolist()]]
        if rows is None or not len(rows):
            return None
        usage = self.usage_of(rows) if self._scheme.reads_usage else None
        reports = to_reports(rows, self._measured_frame, usage)
        members = reports.terminal.tobytes() + reports.serving.tobytes()
        if members != self._members:
            self._members, self._share = members, None
            self._follow(reports.terminal)
        if self._share is None:
            self._share = self._share_of(reports.terminal, reports.serving)
        allowed, hints, newcomer = self._share
        conflicts = None
        if self._scheme.obeys_inner_graph:
            conflicts = inner_graph(reports, self._array, self._scheme.sir_inner_db)
        return Site(
            index=self._index,
            sectors=self._sectors,
            reports=reports,
            sector_of=reports.serving - self._sectors[0],
            allowed=allowed,
            hints=hints,
            newcomer=newcomer,
            conflicts=conflicts,
            utility=np.ones(len(rows)),
            served_frame=self._served_frame,
            colourings=self.colourings,
        )

    def _follow(self, terminals: NDArray[np.int32]) -> None:
        """Carry the frames of the last grants over to another set of terminals."""
        known = self._remembered
        known.update(zip(self._terminals.tolist(), self._served_frame.tolist(), strict=True))
        self._terminals = terminals
        self._served_frame = np.array([known.get(t, -1) for t in terminals.tolist()], np.int64)

    def _share_of(self, terminals: NDArray[np.int32], serving: NDArray[np.int32]) -> _Share:
        """The colours and hints of these terminals, and which of them are newcomers."""
        message = self._colours
        if message is None:
            return None, {}, np.zeros(len(terminals), np.bool_)
        coloured = np.frombuffer(message.rows, ATTACHMENT)
        if coloured["terminal"].tobytes() + coloured["sector"].tobytes() == self._members:
            hints = {name: unpack_array(packed).copy() for name, packed in message.hints.items()}
            return allowed_colours(message), hints, np.zeros(len(terminals), np.bool_)
        row_of = {attachment: row for row, attachment in enumerate(coloured.tolist())}
        pairs = zip(terminals.tolist(), serving.tolist(), strict=True)
        rows = np.array([row_of.get(pair, -1) for pair in pairs])
        newcomer = rows < 0

        def own(values: NDArray[Any]) -> NDArray[Any]:
            picked = np.zeros((len(rows), *values.shape[1:]), values.dtype)
            picked[~newcomer] = values[rows[~newcomer]]
            return picked

        allowed = own(allowed_colours(message))
        for sector in set(serving[newcomer].tolist()) if self._scheme.keeps_to_colours else ():
            mates = np.flatnonzero(serving == sector)
            _lend_colours(allowed, mates, newcomer, terminals, self._scheme.partitions)
        hints = {name: own(unpack_array(packed)) for name, packed in message.hints.items()}
        return allowed, hints, newcomer


def _lend_colours(
    allowed: NDArray[np.bool_],
    mates: NDArray[np.intp],
    newcomer: NDArray[np.bool_],
    terminals: NDArray[np.int32],
    partitions: int,
) -> None:
    """Give each newcomer of a sector an even share of the colours, those it has least use for."""
    colours = allowed.shape[1]
    share = max(colours // len(mates), 1)
    use = allowed[mates].sum(axis=0)
    # A lent colour counts as fully used, or all newcomers would be lent the same idle ones.
    full_use = max(use.max(), 1)
    for row in mates[newcomer[mates]].tolist():
        # Equals are taken from different frames first, because of rule (11).
        frame, partition = np.divmod((np.arange(colours) + terminals[row]) % colours, partitions)
        lent = np.lexsort((frame, partition, use))[:share]
        allowed[row, lent] = True
        use[lent] += full_use
