"""What the writer and the reader of a log agree on. docs/recording.md describes the layout."""

import struct
import zlib
from collections.abc import Iterator, Mapping
from io import BytesIO
from typing import Any, NamedTuple

from mcap.data_stream import ReadDataStream, RecordBuilder
from mcap.exceptions import McapError
from mcap.records import Header, McapRecord

from ifco.bus.codec import MalformedError
from ifco.scenarios.formats import Format

METADATA = "ifco"
SCENARIO = "scenario"
PROGRESS = "progress"
"""The topic whose messages say which steps are whole."""

LARGEST_BYTES = 1 << 28
"""Of a block, of a chunk's contents, and of all messages between two of progress."""
MOST_STEPS = 1024
"""Between two messages of progress."""

MAGIC = b"\x89MCAP0\r\n"
RECORD = struct.Struct("<BQ")
MESSAGE = struct.Struct("<HIQQ")
"""Channel, sequence, log time and publish time."""
CHUNK = struct.Struct("<QQQII")
"""First and last time, size and CRC of the contents, and length of the compression's name."""

SEAL_OPCODE = 0x80
SEAL = struct.Struct("<BQQII")
"""A private record: the length and CRC of the block that follows, and a CRC of itself.

MCAP guards no lengths, so without it a damaged length would pass for a cut. It also lets a
reader check a chunk without decompressing it.
"""


class Span(NamedTuple):
    """The frames of a drop."""

    first_frame: int
    stop_frame: int
    step_frames: int


class Step(NamedTuple):
    """All that was published in one step."""

    drop: int
    start: int
    span: Span
    batches: dict[str, bytes]
    """For each family of topics, its encoded messages: by sender, then in the order sent."""
    publishers: Mapping[str, str]
    """The kind of agent that publishes each family."""

    @property
    def stop(self) -> int:
        return min(self.start + self.span.step_frames, self.span.stop_frame)


class Topics(NamedTuple):
    """What a log needs to know of the messages in it."""

    schemas: Mapping[str, bytes]
    """The JSON Schema of each family's batches."""
    apart: frozenset[str]
    """Families that get chunks of their own, because they are often read without the rest."""
    format: Format = Format()


def serialise(*records: McapRecord) -> bytes:
    builder = RecordBuilder()
    for record in records:
        record.write(builder)
    return bytes(builder.end())  # type: ignore[no-untyped-call]


OPENING = MAGIC + serialise(Header(profile="", library="ifco"))


def seal(length: int, crc: int) -> bytes:
    fields = SEAL.pack(SEAL_OPCODE, SEAL.size - RECORD.size, length, crc, 0)[:-4]
    return fields + zlib.crc32(fields).to_bytes(4, "little")


def records_in(data: bytes | memoryview) -> Iterator[tuple[int, memoryview]]:
    """The opcode and body of each record."""
    view, at = memoryview(data), 0
    while at + RECORD.size <= len(view):
        opcode, length = RECORD.unpack_from(view, at)
        at += RECORD.size + length
        if at <= len(view):
            yield opcode, view[at - length : at]
    if at != len(view):
        raise MalformedError("a record is longer than what holds it")


def parse(record_type: Any, body: memoryview) -> Any:
    try:
        return record_type.read(ReadDataStream(BytesIO(body)))
    except (McapError, ValueError, OverflowError, struct.error):
        raise MalformedError(f"a {record_type.__name__} record is malformed") from None
