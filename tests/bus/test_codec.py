import tracemalloc

import msgpack
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from toy_system import Note

from ifco.bus.codec import Codec, MalformedError, check_plain, unpack
from ifco.bus.errors import RunError

seeded = settings(derandomize=True, deadline=None, max_examples=60, database=None)
whole = st.integers(-(2**63), 2**64 - 1)
scalars = st.none() | st.booleans() | whole | st.floats() | st.text() | st.binary()
values = st.recursive(
    scalars, lambda inner: st.lists(inner) | st.dictionaries(st.text() | whole, inner), max_leaves=6
)
notes = st.lists(st.builds(Note, whole, st.sampled_from(["a", "a.10"]), whole, values), max_size=4)


def codec():
    return Codec({"a": Note})


@seeded
@given(notes)
def test_messages_come_back_with_the_same_values_and_types(messages):
    for message in messages:
        check_plain(list(message))
    assert repr(codec().decode(codec().encode(messages))) == repr(messages)


def test_the_bytes_are_a_msgpack_array_of_arrays():
    assert codec().encode([Note(-1, "a", 2, b"x")]) == b"\x91\x94\xff\xa1a\x02\xc4\x01x"


@seeded
@given(notes, st.data())
def test_a_cut_or_extended_payload_is_refused(messages, data):
    payload = codec().encode(messages)
    for damaged in (payload[: data.draw(st.integers(0, len(payload) - 1))], payload + b"\x00"):
        with pytest.raises(MalformedError):
            codec().decode(damaged)


@seeded
@given(st.binary() | values.map(msgpack.packb) | st.lists(st.lists(values)).map(msgpack.packb))
def test_any_bytes_give_messages_or_a_clear_error(payload):
    try:
        messages = codec().decode(payload)
    except MalformedError:
        return
    assert all(type(message) is Note and len(message) == 4 for message in messages)


@pytest.mark.parametrize(
    "row", [[0, "b", 0, 1], [0, "a", 0], [0.5, "a", 0, 1], [0, ["a"], 0, 1], {1: "a"}, "aaaa", 7]
)
def test_a_row_that_is_no_message_is_refused(row):
    with pytest.raises(MalformedError):
        codec().decode(msgpack.packb([row]))


@pytest.mark.parametrize(
    "payload", [b"\xdd\xff\xff\xff\xff", b"\xc6\xff\xff\xff\xff", b"\x91" * 5000, b"\xd4\x01\x00"]
)
def test_declared_sizes_depth_and_extensions_cost_no_memory(payload):
    tracemalloc.start()
    try:
        with pytest.raises(MalformedError):
            unpack(payload)
        assert tracemalloc.get_traced_memory()[1] < 2**20
    finally:
        tracemalloc.stop()


def test_a_flood_of_small_values_is_refused_before_it_is_all_decoded(monkeypatch):
    monkeypatch.setattr("ifco.bus.codec.MOST_VALUES", 4000)
    assert unpack(msgpack.packb([{1: [bytes(5000)]}])) == [{1: [bytes(5000)]}]
    for flood in ([[]] * 200_000, [[[]] * 500] * 400):
        payload = msgpack.packb(flood)
        test_declared_sizes_depth_and_extensions_cost_no_memory(payload)


@pytest.mark.parametrize("value", [(1, 2), [np.float64(1)], {"a": np.int32(1)}, {1, 2}])
def test_a_value_that_would_arrive_changed_is_refused(value):
    with pytest.raises(TypeError):
        check_plain(value)
    with pytest.raises(RunError, match="cannot be encoded"):
        codec().encode([Note(0, "a", 0, value)])
