"""The compiled sorting of encoded messages, against decoding and sorting them."""

import msgpack
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from ifco.bus.codec import MalformedError
from ifco.bus.log_format import Span
from ifco.tools.log.gathering import StepGatherer

INTEGERS = st.integers(-(2**63), 2**64 - 1) | st.integers(-200, 70_000)
VALUES = st.recursive(
    st.none() | st.booleans() | INTEGERS | st.floats() | st.text() | st.binary(),
    lambda inner: st.lists(inner) | st.dictionaries(st.text(), inner),
    max_leaves=4,
)
TOPICS = st.sampled_from(["bursts", "grants.1", "grants.22", "report.1", "site-report"])
SENDERS = st.integers(0, 4) | st.sampled_from([127, 128, 255, 256, 65_535, 65_536])
MESSAGES = st.lists(st.tuples(INTEGERS, TOPICS, SENDERS, VALUES), max_size=20)
LONG = [[bytes(n), "x" * n, [0] * n, dict.fromkeys(range(n))] for n in (40, 300, 70_000)]


def gather(payloads):
    gatherer = StepGatherer(0, Span(0, 4, 4))
    for payload in payloads:
        gatherer.take("kind", 0, payload)
    [step] = gatherer.whole_steps(4)
    return step.batches


@given(MESSAGES, st.integers(1, 3))
@example([(0, "bursts", sender, LONG[sender] if sender < 3 else 0) for sender in range(40)], 1)
@settings(max_examples=60)
def test_batches_hold_each_family_by_sender_for_any_placement(messages, hosts):
    messages = sorted(messages, key=lambda message: message[2])
    families = {}
    for message in messages:
        families.setdefault(message[1].partition(".")[0], []).append(message)
    payloads = [msgpack.packb([m for m in messages if m[2] % hosts == h]) for h in range(hosts)]
    assert gather(payloads[::-1]) == {name: msgpack.packb(it) for name, it in families.items()}


def test_malformed_payloads_are_refused():
    whole = msgpack.packb([[-300, "grants.1", 300, bytes(300)], [0, "bursts", 0, {"a": [1.5]}]])
    odd = [
        5,
        [5],
        [[0, "bursts"]],
        [[0, "nothing", 0]],
        [[0, "bursts", 0, msgpack.ExtType(1, b"")]],
    ]
    cuts = [whole[:size] for size in range(len(whole))]
    for payload in [*cuts, whole + b"\0", b"\xdd\xff\xff\xff\xff", *map(msgpack.packb, odd)]:
        with pytest.raises(MalformedError):
            gather([payload])
