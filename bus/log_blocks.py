"""The checked pieces of a log file. No size that a file declares is believed."""

import os
import zlib
from collections.abc import Callable, Iterator
from typing import BinaryIO

import lz4.frame
import zstandard
from mcap.opcode import Opcode

from ifco.bus import log_format as log
from ifco.bus.codec import MalformedError

_SEAL_START = log.seal(0, 0)[: log.RECORD.size]


class Blocks:
    """The sealed blocks of a file as ifco wrote it, or the records of a copy by another tool.

    Iteration ends at the index or at a cut, and raises `MalformedError` for damage.
    """

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._size = os.fstat(file.fileno()).st_size
        self._opening = self._read(0, len(log.OPENING))
        first = self._read(len(log.OPENING), log.SEAL.size)
        intact = (log.OPENING + _SEAL_START).startswith(self._opening + first[: log.RECORD.size])
        self.sealed = intact or _is_seal(_SEAL_START + first[log.RECORD.size :])
        self.is_mcap = self.sealed or self._opening.startswith(log.MAGIC)
        self.start = self.end = 0
        """Where the latest block lies."""
        self.indexed = False
        """Whether the proper end of the file was reached."""
        self.wait_for_more: Callable[[], bool] = lambda: False
        """Asked where a sealed file ends early. True says that it may have grown since."""

    def __iter__(self) -> Iterator[bytes]:
        self.start, self.end = 0, len(log.OPENING if self.sealed else log.MAGIC)
        if self.sealed and not log.OPENING.startswith(self._opening):
            raise MalformedError("its first bytes are damaged")
        while block := self._next_sealed() if self.sealed else self._next_record():
            if block[0] == (Opcode.DATA_END if self.sealed else Opcode.FOOTER):
                rest = self._read(self.end, len(log.MAGIC) + 1)
                ending = b"" if self.sealed else log.MAGIC
                if not ending.startswith(rest):
                    raise MalformedError("there is more after its end")
                self.indexed = rest == ending
                return
            yield block

    def up_to(self, end: int) -> Iterator[bytes]:
        """The blocks before an offset, with no look at what follows."""
        for block in self:
            yield block
            if self.end >= end:
                return

    def _next_sealed(self) -> bytes | None:
        self.start = self.end
        self._await(self.start + log.SEAL.size)
        head = self._read(self.start, log.SEAL.size)
        if len(head) < log.SEAL.size:
            return None
        if not _is_seal(head):
            raise MalformedError("a checksum does not match")
        _, _, length, crc, _ = log.SEAL.unpack(head)
        self._await(self.start + len(head) + length)
        block = self._take(self.start + len(head), length)
        if block is not None and (not block or zlib.crc32(block) != crc):
            raise MalformedError("a checksum does not match")
        return block

    def _await(self, size: int) -> None:
        growing = True
        while growing and self._size < size:
            growing = self.wait_for_more()
            self._size = os.fstat(self._file.fileno()).st_size

    def _next_record(self) -> bytes | None:
        self.start = self.end
        head = self._read(self.start, log.RECORD.size)
        if len(head) < log.RECORD.size:
            return None
        opcode, length = log.RECORD.unpack(head)
        if head == _SEAL_START:
            raise MalformedError("its first bytes are damaged")
        if opcode == 0:
            raise MalformedError("a record has no type")
        return self._take(self.start, len(head) + length)

    def _take(self, offset: int, length: int) -> bytes | None:
        _check_size(length)
        if offset + length > self._size:
            return None
        block = self._read(offset, length)
        self.end = offset + length
        return block if len(block) == length else None

    def unchecked_start(self) -> bytes:
        """The beginning of the first block, where every format says which it is."""
        return self._read(len(log.OPENING) + log.SEAL.size, 1 << 16) if self.sealed else b""

    def _read(self, offset: int, length: int) -> bytes:
        self._file.seek(offset)
        return self._file.read(length)


def chunk_contents(body: memoryview) -> bytes | memoryview:
    if len(body) < log.CHUNK.size:
        raise MalformedError("a chunk is malformed")
    _, _, size, crc, name_length = log.CHUNK.unpack_from(body)
    _check_size(size)
    name_end = log.CHUNK.size + name_length
    compression = bytes(body[log.CHUNK.size : name_end][:20])
    contents: bytes | memoryview = body[name_end + 8 :]
    if compression == b"zstd":
        try:
            # The decompressor would allocate whatever its frame declares.
            if zstandard.frame_content_size(contents) not in (size, -1):
                raise MalformedError("a chunk declares two sizes")
            contents = zstandard.ZstdDecompressor().decompress(contents, max_output_size=size)
        except zstandard.ZstdError:
            raise MalformedError("a chunk cannot be decompressed") from None
    elif compression == b"lz4":  # as other MCAP tools may write it
        try:
            contents = lz4.frame.LZ4FrameDecompressor().decompress(contents, max_length=size + 1)
        except RuntimeError:
            raise MalformedError("a chunk cannot be decompressed") from None
    elif compression:
        raise MalformedError(f"a chunk is compressed with {compression!r}, not zstd or lz4")
    if len(contents) != size or (crc and crc != zlib.crc32(contents)):
        raise MalformedError("a chunk's checksum does not match")
    return contents


def _is_seal(head: bytes) -> bool:
    return len(head) == log.SEAL.size and head == log.seal(*log.SEAL.unpack(head)[2:4])


def _check_size(size: int) -> None:
    if size > log.LARGEST_BYTES:
        raise MalformedError(f"it declares {size:,} bytes; the limit is {log.LARGEST_BYTES:,}")
