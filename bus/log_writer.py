"""Writes steps as MCAP.

The `mcap` library's writer compresses at one level, three times too slow for a run, and can
neither keep topics in separate chunks nor continue a file. Only its records are used.
"""

import contextlib
import os
import struct
import zlib
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from io import FileIO
from pathlib import Path

import zstandard
from mcap import records
from mcap.opcode import Opcode

from ifco.bus import log_format as log
from ifco.bus.codec import pack
from ifco.bus.errors import RunError
from ifco.bus.log_format import Step, Topics, serialise

COMPRESSION = zstandard.ZstdCompressionParameters.from_level(
    -3, hash_log=14, min_match=7, write_checksum=True
)
"""Fast, with a table large enough to find rows that one agent passes on to the next.

Its checksum stands in for MCAP's optional CRC of a chunk, which takes several times as long.
"""
_ROOM_BYTES = log.LARGEST_BYTES * 15 // 16

Entry = tuple[int, int, int, bytes]
"""An MCAP message: its channel, sequence, time and data."""


class LogWriter:
    """Appends to `file`, which after any failure still ends with a whole step."""

    def __init__(self, file: FileIO, layout: Topics, frame_s: float) -> None:
        self._file = file
        self._layout = layout
        self._frame_ns = round(frame_s * 1e9)
        self._channels = channel_ids(layout)
        self._compress = zstandard.ZstdCompressor(compression_params=COMPRESSION).compress
        self._summary = _Summary(layout)
        self._end = 0

    def begin(self, versions: Mapping[str, str], scenario: bytes) -> None:
        facts = {"format_version": str(self._layout.format.version), **versions}
        preamble = serialise(
            records.Metadata(log.METADATA, facts),
            records.Attachment(0, 0, log.SCENARIO, "application/msgpack", scenario),
            *_schemas(self._layout),
            *_channels(self._layout),
        )
        self._write(log.OPENING)
        self._end = len(log.OPENING)
        self._append([preamble])
        self.sync()
        with contextlib.suppress(OSError):  # Not every system can sync a folder.
            folder = os.open(Path(str(self._file.name)).parent, os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)

    def continue_after(self, blocks: Iterable[bytes]) -> None:
        """Keep these blocks, with which the file starts, and drop what follows them."""
        self._end = len(log.OPENING)
        for block in blocks:
            self._note(block)
        self._rewind()

    def add(self, steps: Sequence[Step]) -> None:
        """Write consecutive steps of one drop."""
        if sum(len(batch) for step in steps for batch in step.batches.values()) > _ROOM_BYTES:
            raise RunError(f"the step at frame {steps[-1].start} is too large for a log")
        bulk: list[Entry] = []
        apart: list[Entry] = []
        for step in steps:
            number = (step.start - step.span.first_frame) // step.span.step_frames
            time_ns = (step.drop * step.span.stop_frame + max(step.start, 0)) * self._frame_ns
            for family, batch in step.batches.items():
                entries = apart if family in self._layout.apart else bulk
                entries.append((self._channels[family], number, time_ns, batch))
        apart.append((self._channels[log.PROGRESS], number, time_ns, _progress(steps)))
        self._append([self._chunk(entries) for entries in (bulk, apart) if entries])

    def sync(self) -> None:
        os.fsync(self._file.fileno())

    def finish(self) -> None:
        """Write the index, without which most MCAP tools refuse a file."""
        self._write(*_sealed(self._summary.block(self._end + log.SEAL.size)))
        self.sync()

    def _chunk(self, entries: list[Entry]) -> bytes:
        pieces: list[bytes] = []
        size = 0
        places: defaultdict[int, list[int]] = defaultdict(list)
        for channel, number, time_ns, data in entries:
            head = log.RECORD.pack(Opcode.MESSAGE, log.MESSAGE.size + len(data))
            head += log.MESSAGE.pack(channel, number, time_ns, time_ns)
            pieces += head, data
            places[channel] += time_ns, size
            size += len(head) + len(data)
        packed = self._compress(b"".join(pieces))
        head = log.CHUNK.pack(entries[0][2], entries[-1][2], size, 0, 4)
        head += b"zstd" + len(packed).to_bytes(8, "little")
        opening = log.RECORD.pack(Opcode.CHUNK, len(head) + len(packed))
        return b"".join([opening, head, packed, *map(_message_index, places.items())])

    def _append(self, blocks: list[bytes]) -> None:
        self._write(*(piece for block in blocks for piece in _sealed(block)))
        for block in blocks:
            self._note(block)

    def _note(self, block: bytes) -> None:
        self._summary.note(self._end + log.SEAL.size, block)
        self._end += log.SEAL.size + len(block)

    def _write(self, *pieces: bytes) -> None:
        try:
            rest = memoryview(b"".join(pieces))
            while rest:
                rest = rest[self._file.write(rest) :]
        except OSError:
            with contextlib.suppress(OSError):
                self._rewind()
            raise

    def _rewind(self) -> None:
        self._file.truncate(self._end)
        self._file.seek(self._end)


def channel_ids(layout: Topics) -> dict[str, int]:
    return {topic: number for number, topic in enumerate([*layout.schemas, log.PROGRESS], 1)}


def _schemas(layout: Topics) -> list[records.Schema]:
    ids = channel_ids(layout)
    return [
        records.Schema(ids[family], schema, "jsonschema", f"ifco.{family}")
        for family, schema in layout.schemas.items()
    ]


def _channels(layout: Topics) -> list[records.Channel]:
    return [
        records.Channel(number, topic, "msgpack", {}, 0 if topic == log.PROGRESS else number)
        for topic, number in channel_ids(layout).items()
    ]


def _message_index(entry: tuple[int, list[int]]) -> bytes:
    """The record for a channel, from the time and the offset of each of its messages."""
    channel, numbers = entry
    body = struct.pack(f"<HI{len(numbers)}Q", channel, 8 * len(numbers), *numbers)
    return log.RECORD.pack(Opcode.MESSAGE_INDEX, len(body)) + body


def _progress(steps: Sequence[Step]) -> bytes:
    last = steps[-1]
    batches = Counter(family for step in steps for family in step.batches)
    return pack(
        {
            "drop": last.drop,
            "start": steps[0].start,
            "stop": last.stop,
            **last.span._asdict(),
            "batches": batches,
            "publishers": {f: kind for step in steps for f, kind in step.publishers.items()},
        }
    )


def _sealed(block: bytes) -> tuple[bytes, bytes]:
    if len(block) > log.LARGEST_BYTES:
        raise RunError(f"a log cannot hold {len(block):,} bytes in one piece")
    return log.seal(len(block), zlib.crc32(block)), block


class _Summary:
    """The index at the end of the file. It is held in memory, and is about 0.2% of the file."""

    def __init__(self, layout: Topics) -> None:
        self._groups = {
            Opcode.SCHEMA: bytearray(serialise(*_schemas(layout))),
            Opcode.CHANNEL: bytearray(serialise(*_channels(layout))),
            Opcode.METADATA_INDEX: bytearray(),
            Opcode.ATTACHMENT_INDEX: bytearray(),
            Opcode.CHUNK_INDEX: bytearray(),
        }
        self._schemas = len(layout.schemas)
        self._counts: Counter[int] = Counter()
        self._chunks = self._last_ns = 0

    def note(self, offset: int, block: bytes) -> None:
        chunk = None
        for opcode, body in log.records_in(block):
            length = log.RECORD.size + len(body)
            if opcode == Opcode.CHUNK:
                first_ns, self._last_ns, size, _, name_length = log.CHUNK.unpack_from(body)
                chunk = records.ChunkIndex(
                    chunk_start_offset=offset,
                    chunk_length=length,
                    compression="zstd",
                    compressed_size=len(body) - log.CHUNK.size - name_length - 8,
                    uncompressed_size=size,
                    message_start_time=first_ns,
                    message_end_time=self._last_ns,
                    message_index_offsets={},
                    message_index_length=len(block) - length,
                )
            elif opcode == Opcode.MESSAGE_INDEX and chunk:
                channel = int.from_bytes(body[:2], "little")
                chunk.message_index_offsets[channel] = offset
                self._counts[channel] += len(body) // 16
            elif opcode == Opcode.METADATA:
                entry = records.MetadataIndex(offset, length, log.METADATA)
                self._groups[Opcode.METADATA_INDEX] += serialise(entry)
            elif opcode == Opcode.ATTACHMENT:
                it = log.parse(records.Attachment, body)
                self._groups[Opcode.ATTACHMENT_INDEX] += serialise(
                    records.AttachmentIndex(
                        offset, length, 0, 0, len(it.data), it.name, it.media_type
                    )
                )
            offset += length
        if chunk:
            self._chunks += 1
            self._groups[Opcode.CHUNK_INDEX] += serialise(chunk)

    def block(self, offset: int) -> bytes:
        """All from the end of the data to the end of the file."""
        statistics = records.Statistics(
            attachment_count=1,
            metadata_count=1,
            schema_count=self._schemas,
            channel_count=self._schemas + 1,
            chunk_count=self._chunks,
            channel_message_counts=self._counts,
            message_count=self._counts.total(),
            message_start_time=0,
            message_end_time=self._last_ns,
        )
        groups = {**self._groups, Opcode.STATISTICS: bytearray(serialise(statistics))}
        if len(groups[Opcode.CHUNK_INDEX]) > _ROOM_BYTES:  # beyond 100 GB; MCAP can do without
            del groups[Opcode.CHUNK_INDEX]
        data_end = serialise(records.DataEnd(0))
        start = at = offset + len(data_end)
        places = []
        for opcode, group in groups.items():
            if group:
                places.append(records.SummaryOffset(opcode, at, len(group)))
                at += len(group)
        summary = b"".join(groups.values()) + serialise(*places, records.Footer(start, at, 0))[:-4]
        return data_end + summary + zlib.crc32(summary).to_bytes(4, "little") + log.MAGIC
