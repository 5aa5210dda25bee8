"""The log reader on made-up steps: whole, cut, damaged and hostile."""

import random
import struct
import tracemalloc
import zlib
from io import FileIO

import msgpack
import pytest
import zstandard
from hypothesis import given, settings
from hypothesis import strategies as st
from mcap.reader import NonSeekingReader, make_reader
from mcap.writer import Writer
from recorded_runs import rewrite

from ifco import InputError
from ifco.bus import log_blocks
from ifco.bus import log_format as fmt
from ifco.bus.log_format import Span, Step, Topics
from ifco.bus.log_reader import CorruptLogError, EmptyLogError, LogReader
from ifco.bus.log_writer import LogWriter

LAYOUT = Topics({"a": b"{}", "b": b"[]"}, apart=frozenset({"b"}))


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("log") / "log.mcap"


def write(path, segments, finish=True):
    """Returns the size of the file before the first segment and after each."""
    with FileIO(path, "w") as file:
        writer = LogWriter(file, LAYOUT, 0.005)
        writer.sync = lambda: None
        writer.begin({"ifco": "0"}, msgpack.packb({"name": "x"}))
        ends = [file.tell()]
        for segment in segments:
            writer.add(segment)
            ends.append(file.tell())
        if finish:
            writer.finish()
    return ends


def read(path, families=None):
    with LogReader(path, LAYOUT) as reader:
        return [step[:4] for step in reader.steps(families)], reader.blocks.indexed


def flat(segments, families="ab"):
    return [
        (*step[:3], {family: batch for family, batch in step.batches.items() if family in families})
        for segment in segments
        for step in segment
    ]


@st.composite
def logs(draw):
    size = draw(st.integers(1, 4))
    span = Span(-size * draw(st.integers(0, 2)), draw(st.integers(1, 12)), size)
    segments = []
    for drop in range(draw(st.integers(1, 3))):
        for start in range(*span):
            if start == span.first_frame or draw(st.booleans()):
                segments.append([])
            batches = draw(st.dictionaries(st.sampled_from("ab"), st.binary(max_size=30)))
            segments[-1].append(Step(drop, start, span, batches, {"a": "one", "b": "two"}))
    return segments


SAMPLE = [
    [Step(0, start, Span(0, 4, 1), {"a": b"A" * 9, "b": b"B"}, {"a": "x", "b": "y"})]
    for start in range(2)
]


@given(logs(), st.sampled_from(["a", "b", "ab"]))
@settings(max_examples=30)
def test_steps_come_back_as_written_also_from_a_stock_copy(path, segments, families):
    write(path, segments)
    expected = flat(segments, families), True
    assert read(path, set(families)) == expected
    assert read(rewrite(path, path.with_suffix(".copy")), set(families)) == expected


@given(logs())
@settings(max_examples=30)
def test_both_stock_readers_find_every_batch(path, segments):
    write(path, segments)
    for reader in (make_reader, NonSeekingReader):
        with path.open("rb") as file:
            found = [m.data for _, _, m in reader(file, validate_crcs=True).iter_messages(["a"])]
        assert found == [batches["a"] for *_, batches in flat(segments) if "a" in batches]


def test_the_stock_reader_notices_a_damaged_message(path):
    noise = random.Random(1).randbytes(200)  # which is stored as it is
    write(path, [[SAMPLE[0][0]._replace(batches={"a": noise}, publishers={"a": "kind"})]])
    path.write_bytes(path.read_bytes().replace(noise, noise[::-1]))
    with path.open("rb") as file, pytest.raises(zstandard.ZstdError, match="checksum"):
        list(make_reader(file).iter_messages())


@given(logs(), st.data())
@settings(max_examples=50)
def test_a_cut_gives_exactly_the_whole_segments_and_can_be_continued(path, segments, data):
    ends = write(path, segments)
    whole = path.read_bytes()
    size = data.draw(st.integers(ends[0], len(whole) - 1))
    path.write_bytes(whole[:size])
    kept = sum(end <= size for end in ends[1:])
    assert read(path) == (flat(segments[:kept]), False)

    with LogReader(path, LAYOUT) as reader, FileIO(path, "r+") as file:
        list(reader.steps())
        writer = LogWriter(file, LAYOUT, 0.005)
        writer.sync = lambda: None
        writer.continue_after(reader.blocks.up_to(reader.whole_bytes))
        for segment in segments[kept:]:
            writer.add(segment)
        writer.finish()
    assert path.read_bytes() == whole


def test_every_cut_before_the_first_step_is_an_empty_log(path):
    [end] = write(path, [])
    whole = path.read_bytes()
    for size in range(end):
        path.write_bytes(whole[:size])
        with pytest.raises(EmptyLogError, match="cut off"):
            read(path)


@pytest.mark.parametrize("mask", [0x01, 0xFF])
def test_every_damaged_byte_is_corruption_even_in_chunks_that_are_skipped(path, mask):
    write(path, SAMPLE)
    whole = path.read_bytes()
    with FileIO(path, "r+") as file:
        for at, byte in enumerate(whole):
            file.seek(at)
            file.write(bytes([byte ^ mask]))
            with pytest.raises(CorruptLogError):
                read(path, {"b"})
            file.seek(at)
            file.write(bytes([byte]))


@given(st.data())
@settings(max_examples=150)
def test_spliced_bytes_never_give_a_wrong_step_or_pass_for_whole(path, data):
    write(path, SAMPLE)
    whole = path.read_bytes()
    start = data.draw(st.integers(0, len(whole)))
    stop = data.draw(st.integers(start, len(whole)))
    spliced = whole[:start] + data.draw(st.binary(max_size=40)) + whole[stop:]
    path.write_bytes(spliced)
    try:
        steps, indexed = read(path)
    except InputError:
        assert spliced != whole
    else:
        assert steps == flat(SAMPLE)[: len(steps)]
        assert indexed == (spliced == whole)


def test_unwanted_chunks_are_not_decompressed(path, monkeypatch):
    write(path, SAMPLE)
    contents, decompress = [], log_blocks.chunk_contents
    monkeypatch.setattr(
        "ifco.bus.log_reader.chunk_contents",
        lambda body: contents.append(decompress(body)) or contents[-1],
    )
    read(path, {"b"})
    assert len(contents) == 2
    assert not any(b"AAAA" in chunk for chunk in contents)


def test_foreign_and_newer_files_are_told_apart(path, tmp_path):
    def refusal(file):
        with pytest.raises(InputError) as caught:
            read(file)
        assert type(caught.value) is InputError
        return str(caught.value)

    other = tmp_path / "other"
    assert "No such file" in refusal(other)
    assert "not a regular file" in refusal(tmp_path)
    other.write_text("frame,topic\n" * 20)
    assert "nor any MCAP file" in refusal(other)
    with other.open("wb") as file:
        writer = Writer(file)
        writer.start(profile="ros2")
        writer.add_message(writer.register_channel("a", "cdr", 0), 0, b"x", 0)
        writer.finish()
    assert "an MCAP file, but not an ifco log" in refusal(other)
    write(path, SAMPLE)
    assert "format 2 needs a newer" in refusal(
        rewrite(path, other, metadata={"format_version": "2"})
    )
    other.write_bytes(path.read_bytes().replace(b"version\1\0\0\x001", b"version\1\0\0\x007"))
    assert "format 7 needs a newer" in refusal(other)


@pytest.mark.parametrize(("topic", "step"), [("a", 0), ("b", 1), ("progress", 0), ("progress", 1)])
def test_a_message_that_a_tool_left_out_is_noticed(path, tmp_path, topic, step):
    write(path, SAMPLE)
    copy = rewrite(
        path, tmp_path / "copy", lambda t, m: None if (t, m.sequence) == (topic, step) else m.data
    )
    with pytest.raises(CorruptLogError):
        read(copy)


def record(opcode, body):
    return struct.pack("<BQ", opcode, len(body)) + body


def chunk(packed, size):
    head = struct.pack("<QQQII4sQ", 0, 0, size, 0, 4, b"zstd", len(packed))
    return record(6, head + packed) + record(7, struct.pack("<HI", 1, 0))


def message(channel, data):
    return record(5, struct.pack("<HIQQ", channel, 0, 0, 0) + data)


def write_block(path, block):
    """A log whose checksums are right, whatever the block holds."""
    write(path, [], finish=False)
    with path.open("ab") as file:
        file.write(fmt.seal(len(block), zlib.crc32(block)) + block)


VALUES = st.one_of(st.integers(-8, 8), st.integers(-(2**63), 2**63), st.none(), st.text(max_size=2))
PROGRESS = {"drop": 0, "start": 0, "stop": 2, "first_frame": 0, "stop_frame": 2, "step_frames": 1}
PROGRESS |= {"batches": {}, "publishers": {}}
RECORDS = st.one_of(
    st.builds(record, st.integers(0, 16), st.binary(max_size=60)),
    st.builds(message, st.integers(0, 4), st.binary(max_size=10)),
    st.builds(chunk, st.binary(max_size=20), st.integers(0, 2**64 - 1)),
    st.dictionaries(st.sampled_from(list(PROGRESS)), VALUES, max_size=2).map(
        lambda changes: message(3, msgpack.packb(PROGRESS | changes))
    ),
)


@given(st.lists(RECORDS, min_size=1, max_size=3))
@settings(max_examples=300)
def test_nonsense_with_right_checksums_is_refused_or_read_as_few_steps(path, records):
    write_block(path, b"".join(records))
    try:
        steps, _ = read(path)
    except InputError as error:
        assert str(path) in str(error)  # noqa: PT017
    else:
        assert len(steps) <= len(records) * fmt.MOST_STEPS


def bomb(size, declared):
    stream = zstandard.ZstdCompressor(level=-5).compressobj(size if declared else -1)
    return b"".join(stream.compress(bytes(2**20)) for _ in range(size >> 20)) + stream.flush()


def many_values():
    lists = b"\xdc\x13\x88" + (b"\xdc\x03\xe8" + b"\x90" * 1000) * 5000
    return message(1, lists)


@pytest.mark.parametrize(
    "block",
    [
        lambda: chunk(bomb(2**29, declared=True), 2**29),
        lambda: chunk(bomb(2**28, declared=True), 100),
        lambda: chunk(bomb(2**28, declared=False), 100),
        lambda: chunk(bomb(2**20, declared=False), 0),
        lambda: chunk(b"", 2**62),
        lambda: struct.pack("<BQ", 6, 2**40),
        lambda: message(3, b"\xdd\xff\xff\xff\xff"),
        lambda: message(3, msgpack.packb(PROGRESS | {"stop": 2**60, "stop_frame": 2**60})),
        many_values,
    ],
)
def test_hostile_sizes_are_refused_in_little_memory(path, block):
    write_block(path, block())
    tracemalloc.start()
    try:
        with pytest.raises(CorruptLogError):
            read(path)
        assert tracemalloc.get_traced_memory()[1] < 30e6
    finally:
        tracemalloc.stop()


def test_a_block_beyond_the_limit_is_not_read(path):
    [end] = write(path, [], finish=False)
    with path.open("ab") as file:
        file.write(fmt.seal(2**30, 0))
        file.truncate(end + 2**30 + 100)
    with pytest.raises(CorruptLogError, match="the limit is"):
        read(path)
