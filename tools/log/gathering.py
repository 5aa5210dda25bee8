"""Sorts what the hosts publish into steps. Decoding it for that would cost a tenth of a run."""

from collections import defaultdict
from collections.abc import Iterator
from operator import itemgetter

import msgpack
import numpy as np
from numpy.typing import NDArray

from ifco.bus.codec import MalformedError
from ifco.bus.log_format import Span, Step
from ifco.channel.compiled import kernel
from ifco.tools.log.layout import LAYOUT

Stretch = tuple[int, int, memoryview]
"""Messages of one family from consecutive senders: the first sender, their count, their bytes."""

_FAMILIES = {family.encode(): family for family in LAYOUT.schemas}
_SHORTEST_MESSAGE_BYTES = 4


class StepGatherer:
    """The steps are the same, byte for byte, whatever the placement."""

    def __init__(self, drop: int, span: Span) -> None:
        self._drop, self._span, self._start = drop, span, span.first_frame
        self._open: defaultdict[int, defaultdict[str, list[Stretch]]]
        self._open = defaultdict(lambda: defaultdict(list))
        self._publishers: dict[str, str] = {}
        self._table = np.empty((0, 6), np.int64)
        self._array_header = msgpack.Packer().pack_array_header

    def take(self, kind_name: str, start: int, payload: bytes) -> None:
        if len(self._table) < (most := len(payload) // _SHORTEST_MESSAGE_BYTES):
            self._table = np.empty((most, 6), np.int64)  # Only the rows used take memory.
        found = _find_stretches(payload, _TOKENS, self._table)
        if found < 0:
            raise MalformedError(f"{kind_name} sent a malformed message at frame {start}")
        stretches, view = self._open[start], memoryview(payload)
        for first, end, name, name_end, sender, count in self._table[:found].tolist():
            family = _FAMILIES.get(payload[name:name_end])
            if family is None:
                raise MalformedError(f"{kind_name} sent an unknown topic at frame {start}")
            if family not in self._publishers:
                self._publishers = {**self._publishers, family: kind_name}
            stretches[family].append((sender, count, view[first:end]))

    def whole_steps(self, stop: int) -> Iterator[Step]:
        while self._start < min(stop, self._span.stop_frame):
            start = self._start
            gathered: dict[str, list[Stretch]] = self._open.pop(start, {})
            self._start += self._span.step_frames
            batches = {f: self._batch(gathered[f]) for f in LAYOUT.schemas if f in gathered}
            yield Step(self._drop, start, self._span, batches, self._publishers)

    def _batch(self, stretches: list[Stretch]) -> bytes:
        _, counts, pieces = zip(*sorted(stretches, key=itemgetter(0)), strict=True)
        return b"".join([self._array_header(sum(counts)), *pieces])


def _tokens() -> NDArray[np.int64]:
    """What each first byte means in msgpack, extensions apart.

    It starts a number, which some further bytes continue. Then follow, for each unit of that
    number, so many bytes and so many values.
    """
    table = np.full((256, 4), -1, np.int64)
    for first, count, follows in [
        (0x00, 128, (0, 0)),  # small integers
        (0x80, 16, (0, 2)),  # maps
        (0x90, 16, (0, 1)),  # arrays
        (0xA0, 32, (1, 0)),  # text
    ]:
        table[first : first + count] = [(n, 0, *follows) for n in range(count)]
    for first, widths, follows in [
        (0xC4, (1, 2, 4), (1, 0)),  # bytes
        (0xCA, (4, 8, 1, 2, 4, 8, 1, 2, 4, 8), (0, 0)),  # floats and integers
        (0xD9, (1, 2, 4), (1, 0)),  # text
        (0xDC, (2, 4), (0, 1)),  # arrays
        (0xDE, (2, 4), (0, 2)),  # maps
    ]:
        table[first : first + len(widths)] = [(0, width, *follows) for width in widths]
    table[[0xC0, 0xC2, 0xC3]] = table[0xE0:] = 0  # nil, booleans, small negative integers
    return table


_TOKENS = _tokens()


@kernel
def _find_stretches(data: bytes, tokens: NDArray[np.int64], out: NDArray[np.int64]) -> int:
    """Fill a row of `out` for each stretch. Returns their number, or -1 for malformed data."""
    at = found = messages = position = first = name = name_end = sender = previous = 0
    pending, in_header = 1, True
    while pending:
        if at >= len(data) or tokens[data[at], 1] < 0 or at + tokens[data[at], 1] >= len(data):
            return -1
        token, number = data[at], tokens[data[at], 0]
        for offset in range(tokens[token, 1]):
            number = (number << 8) + data[at + 1 + offset]
        body = at + 1 + tokens[token, 1]
        at = body + number * tokens[token, 2]
        if at > len(data) or (position == 0 and tokens[token, 3] != 1):
            return -1
        if in_header:
            messages, pending, first, in_header = number, min(number, 1), at, False
            continue
        pending += number * tokens[token, 3] - 1
        if position == 2:
            name = name_end = body
            while name_end < at and data[name_end] != 0x2E:  # "."
                name_end += 1
        elif position == 3:
            sender = number
        position += 1
        if pending:
            continue
        if position < _SHORTEST_MESSAGE_BYTES:
            return -1
        last = found - 1
        joins = found > 0 and 0 <= sender - previous <= 1
        joins = joins and name_end - name == out[last, 3] - out[last, 2]
        for offset in range(name_end - name):
            joins = joins and data[name + offset] == data[out[last, 2] + offset]
        if not joins:
            last, found = found, found + 1
            out[last, 0], out[last, 2], out[last, 3] = first, name, name_end
            out[last, 4], out[last, 5] = sender, 0
        out[last, 1] = at
        out[last, 5] += 1
        messages -= 1
        pending, position, first, previous = min(messages, 1), 0, at, sender
    return found if at == len(data) else -1
