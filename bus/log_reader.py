"""Reads the whole steps of a log, and tells a cut from damage, foreign files and newer formats."""

import contextlib
import stat
import zlib
from collections import Counter
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any, Self

from mcap import records
from mcap.opcode import Opcode

from ifco.bus import log_format as log
from ifco.bus.codec import MalformedError, check_count, unpack
from ifco.bus.log_blocks import Blocks, chunk_contents
from ifco.bus.log_format import Span, Step, Topics
from ifco.scenarios.errors import InputError


class CorruptLogError(InputError):
    """Its bytes are not those that were written."""


class EmptyLogError(InputError):
    """It was cut off before it held anything."""


class LogReader:
    """Memory does not grow with the log. One pass over its steps at a time."""

    def __init__(self, path: Path, layout: Topics) -> None:
        self.path, self._layout = path, layout
        self.versions: dict[str, str] = {}
        self.stored_scenario: Any = None
        self.channels: dict[int, str] = {}
        self.whole_bytes = 0
        """Where the steps read so far end."""
        self.drops_done = 0
        self.reached: tuple[int, int] | None = None
        """The drop and the frame at which they end."""
        self.format_version = 0
        self.schemas: dict[str, bytes] = {}
        """As stored, for each family declared so far."""
        self._schemas: dict[int, bytes] = {}
        try:
            if not stat.S_ISREG(path.stat().st_mode):
                raise InputError(f"{path}: is not a regular file")
            self._file = path.open("rb")
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}") from None
        with contextlib.ExitStack() as on_failure:
            on_failure.enter_context(self._file)
            self.blocks = Blocks(self._file)
            with self._checking():
                self._read_preamble()
            on_failure.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    @contextlib.contextmanager
    def _checking(self) -> Iterator[None]:
        try:
            yield
        except MalformedError as error:
            raise self.corrupt(str(error)) from None

    def corrupt(self, cause: str) -> CorruptLogError:
        return CorruptLogError(f"{self.path}: is corrupt near byte {self.blocks.start:,}: {cause}")

    def _read_preamble(self) -> None:
        if not self.blocks.is_mcap:
            raise InputError(f"{self.path}: is not an ifco log, nor any MCAP file")
        # A newer format may be checked in another way.
        with contextlib.suppress(MalformedError, StopIteration):
            opcode, body = next(log.records_in(self.blocks.unchecked_start()))
            if opcode == Opcode.METADATA:
                self._check_format(log.parse(records.Metadata, body))
        for block in self.blocks:
            for opcode, body in log.records_in(block):
                if opcode == Opcode.METADATA:
                    self._note_versions(log.parse(records.Metadata, body))
                elif opcode == Opcode.ATTACHMENT:
                    self._note_scenario(body)
            if self.versions and self.stored_scenario is not None:
                self.whole_bytes = self.blocks.end
                return
        if self.blocks.indexed or not (self.blocks.sealed or self.versions):
            raise InputError(f"{self.path}: is an MCAP file, but not an ifco log")
        raise EmptyLogError(f"{self.path}: is cut off before its scenario, and holds nothing")

    def _check_format(self, metadata: records.Metadata) -> None:
        version = metadata.metadata.get("format_version", "")[:9]
        if metadata.name == log.METADATA and version.isdecimal() and int(version):
            try:
                self.format_version = self._layout.format.check(int(version))
            except InputError as error:
                raise InputError(f"{self.path}: {error}") from None

    def _note_versions(self, metadata: records.Metadata) -> None:
        if metadata.name == log.METADATA:
            self._check_format(metadata)
            if not self.format_version:
                raise MalformedError("it does not say which format it has")
            self.versions = metadata.metadata

    def _note_scenario(self, body: memoryview) -> None:
        attachment = log.parse(records.Attachment, body)
        if attachment.name == log.SCENARIO:
            if int.from_bytes(body[-4:], "little") not in (0, zlib.crc32(body[:-4])):
                raise MalformedError("the scenario's checksum does not match")
            self.stored_scenario = unpack(attachment.data)

    def steps(self, families: Collection[str] | None = None, first_drop: int = 0) -> Iterator[Step]:
        """Each whole step from `first_drop` on, with the batches of `families` or of all.

        Every byte is checked, but chunks with nothing wanted are not decompressed.
        """
        segment = _Segment(families, first_drop)
        with self._checking():
            for block in self.blocks:
                for opcode, body in self._records(block, segment):
                    if opcode != Opcode.MESSAGE:
                        self._declare(opcode, body)
                        continue
                    topic, number = self._message(body)
                    if topic == log.PROGRESS:
                        steps = segment.close(unpack(body[log.MESSAGE.size :]))
                        if steps[0].drop >= first_drop:
                            yield from steps
                        self.whole_bytes, self.drops_done = self.blocks.end, segment.drop
                        self.reached = steps[-1].drop, steps[-1].stop
                    elif segment.wants(topic):
                        segment.add(number, topic, body[log.MESSAGE.size :])
            if self.blocks.indexed and segment.batches:
                raise MalformedError("its last steps have lost their message of progress")

    def _records(self, block: bytes, segment: "_Segment") -> Iterator[tuple[int, memoryview]]:
        for opcode, body in log.records_in(block):
            if opcode != Opcode.CHUNK:
                yield opcode, body
            elif not self.blocks.sealed or any(map(segment.wants, self._indexed_topics(block))):
                yield from log.records_in(chunk_contents(body))

    def _indexed_topics(self, block: bytes) -> Iterator[str]:
        for opcode, body in log.records_in(block):
            if opcode == Opcode.MESSAGE_INDEX:
                yield self.channels.get(int.from_bytes(body[:2], "little"), log.PROGRESS)

    def _declare(self, opcode: int, body: memoryview) -> None:
        if opcode == Opcode.SCHEMA:
            schema = log.parse(records.Schema, body)
            self._schemas[schema.id] = schema.data
        elif opcode == Opcode.CHANNEL:
            channel = log.parse(records.Channel, body)
            topic = self.channels[channel.id] = channel.topic[:100]
            if topic != log.PROGRESS:
                self.schemas[topic] = self._schemas.get(channel.schema_id, b"")

    def _message(self, body: memoryview) -> tuple[str, int]:
        if len(body) >= log.MESSAGE.size:
            channel, number, _, _ = log.MESSAGE.unpack_from(body)
            if channel in self.channels:
                return self.channels[channel], number
        raise MalformedError("a message has no topic")


class _Segment:
    """Batches that wait for the message of progress which says that their steps are whole."""

    def __init__(self, families: Collection[str] | None, first_drop: int) -> None:
        self._families, self._first_drop = families, first_drop
        self.drop = 0
        self._expected: tuple[Span, int] | None = None
        self._bytes = 0
        self.batches: dict[int, dict[str, bytes]] = {}

    def wants(self, topic: str) -> bool:
        chosen = self._families is None or topic in self._families
        return topic == log.PROGRESS or (chosen and self.drop >= self._first_drop)

    def add(self, number: int, family: str, batch: memoryview) -> None:
        step = self.batches.setdefault(number, {})
        self._bytes += len(batch)
        if family in step or len(self.batches) > log.MOST_STEPS or self._bytes > log.LARGEST_BYTES:
            raise MalformedError("too many messages come without one of progress")
        check_count(batch)
        step[family] = bytes(batch)

    def close(self, progress: Any) -> list[Step]:
        drop, start, stop, span = self._check(progress)
        batches, self.batches, self._bytes = self.batches, {}, 0
        first = (start - span.first_frame) // span.step_frames
        steps = [
            Step(drop, frame, span, batches.pop(number, {}), progress["publishers"])
            for number, frame in enumerate(range(start, stop, span.step_frames), first)
        ]
        found = Counter(family for step in steps for family in step.batches)
        promised = {family: n for family, n in progress["batches"].items() if self.wants(family)}
        if batches or found != promised or found.keys() - progress["publishers"].keys():
            raise MalformedError(f"messages of frames {start} to {stop - 1} are missing or extra")
        finished = stop == span.stop_frame
        self.drop, self._expected = drop + finished, None if finished else (span, stop)
        return steps

    def _check(self, progress: Any) -> tuple[int, int, int, Span]:
        try:
            numbers = [progress[key] for key in ("drop", "start", "stop", *Span._fields)]
            kinds = [*progress["publishers"].values()]
            sound = type(progress["batches"]) is dict and all(type(k) is str for k in kinds)
        except (TypeError, LookupError, AttributeError):
            sound = False
        if not sound or any(type(number) is not int for number in numbers):
            raise MalformedError("a message of progress is malformed")
        drop, start, stop = numbers[:3]
        span = Span(*numbers[3:])
        follows = (drop, span, start) == (self.drop, *(self._expected or (span, span.first_frame)))
        if not (
            follows
            and start < stop <= min(span.stop_frame, start + log.MOST_STEPS * span.step_frames)
            and (stop == span.stop_frame or (stop - start) % span.step_frames == 0)
        ):
            raise MalformedError(f"frames {start} to {stop - 1} of drop {drop} are out of turn")
        return drop, start, stop, span
