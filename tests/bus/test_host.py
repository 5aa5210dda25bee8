from dataclasses import replace
from functools import partial

import pytest
from shuffled_bus import run_shuffled
from toy_system import Note, reference, toy_system

from ifco.bus.agent import Kind, Promise, System
from ifco.bus.codec import MalformedError
from ifco.bus.errors import RunError
from ifco.bus.host import Host, run_locally
from ifco.bus.node import Node
from ifco.scenarios.errors import InputError


class Scripted:
    def __init__(self, script=None):
        self.script, self.inboxes = script or {}, {}

    def step(self, start, stop, inbox):
        self.inboxes[start] = inbox
        return self.script.get(start, [])


def talk(scripts, topics=("x.1",), waits=None):
    """What a listener gets in each step from speakers that follow scripts."""
    waits = {"speaker": 0} if waits is None else waits
    kinds = [
        Kind("speaker", len(scripts), lambda n: Scripted(scripts[n]), lambda _: [], {}),
        Kind("listener", 1, lambda _: Scripted(), lambda _: topics, waits),
    ]
    return run_locally(System(kinds, -4, 10, 4, {"x": Note})).agent("listener").inboxes


def test_a_message_is_held_until_its_frame_and_topics_match_whole():
    sent = [Note(frame, topic, 0, []) for frame in (3, 4, 9, 10) for topic in ("x.1", "x.10", "x")]
    frames = {start: [m.frame for m in got] for start, got in talk([{0: sent}]).items()}
    assert frames == {-4: [], 0: [3], 4: [4], 8: [9]}


def test_order_is_by_frame_topic_and_sender_and_then_as_sent():
    first = {0: [Note(5, "x.1", 0, ["e"]), Note(4, "x.2", 0, ["d"])], 4: [Note(4, "x.1", 0, ["a"])]}
    second = {0: [Note(4, "x.1", 1, ["c"]), Note(4, "x.1", 1, ["b"])]}
    assert [m.body[0] for m in talk([first, second], ["x.2", "x.1", "x.1"])[4]] == list("acbde")


def test_a_message_earlier_than_the_lookahead_names_agent_and_frame():
    assert talk([{4: [Note(8, "x.1", 0, [])]}], waits={"speaker": 4})[8]
    with pytest.raises(RunError, match=r"speaker 1 at frame 4 sent 'x.1' for frame 7.*promises 8"):
        talk([{}, {4: [Note(7, "x.1", 1, [])]}], waits={"speaker": 4})


def test_set_up_may_reach_frame_zero_whatever_the_lookahead():
    assert talk([{-4: [Note(0, "x.1", 0, [])]}], waits={"speaker": 100})[0]


def test_a_subscriber_must_wait_for_the_sender():
    with pytest.raises(RunError, match="listener, which does not wait for speaker"):
        talk([{0: [Note(0, "x.1", 0, [])]}], waits={})


def test_a_tuple_is_refused_here_as_it_is_between_processes():
    with pytest.raises(RunError, match=r"speaker 0 sent 'x.1' for frame 0: .*tuple"):
        talk([{0: [Note(0, "x.1", 0, [(1, 2)])]}])


def test_an_agent_that_raises_is_named():
    with pytest.raises(RunError, match="terminal 3 failed at frame 8: ZeroDivisionError: on purp"):
        run_locally(toy_system(fault=["terminal", 3, 9, "raise"]))
    with pytest.raises(RunError, match="terminal 3 failed to start: ZeroDivisionError"):
        run_locally(toy_system(fault=["terminal", 3, None, "raise"]))
    with pytest.raises(InputError, match=r"^toy\.toml: no such colour$"):
        run_locally(toy_system(fault=["terminal", 3, None, "bad input"]))


def test_a_step_longer_than_a_lookahead_is_refused():
    with pytest.raises(RunError, match="longer than its lookahead"):
        run_locally(replace(toy_system(), step_frames=8))


@pytest.mark.parametrize("step", [1, 2, 4])
def test_any_step_gives_what_a_plain_loop_over_frames_gives(step):
    recorder = run_locally(toy_system(step=step)).agent("recorder")
    assert recorder.measurements() == reference(toy_system())[0]


@pytest.mark.parametrize("seed", range(12))
def test_placement_timing_and_losses_change_nothing(seed):
    make = partial(toy_system, frames=130, sites=3, step=[1, 2, 4][seed % 3])
    assert run_shuffled(make, 1 + seed % 5, seed).measurements() == reference(make())[0]


def three_nodes(system):
    placement = {k.name: [1 + n % 2 for n in range(k.count)] for k in system.kinds}
    placement["recorder"], sent = [0], []

    def send(sender, peer, batch):
        sent.append((sender, peer, batch))

    return [Node(Host(system, placement, n), partial(send, n)) for n in range(3)], sent


def test_steps_travel_in_few_batches_and_seldom_to_the_recorder():
    nodes, sent = three_nodes(toy_system(frames=400))
    delivered = 0
    while not nodes[0].host.finished:
        for node in nodes:
            if node.step():
                node.send_due()
        for sender, peer, batch in sent[delivered:]:
            nodes[peer].receive(sender, batch)
        delivered = len(sent)
    pairs = [(sender, peer) for sender, peer, _ in sent]
    assert pairs.count((2, 0)) < 20  # of 102 steps
    assert pairs.count((2, 1)) < 2.2 * 102  # bursts and feedback; grants ride along
    assert (0, 2) not in pairs  # nothing there waits for the recorder


@pytest.mark.parametrize(
    "batch", [7, [[0, 0]], [[99, 0, b"\x90", None]], [[0, -8, b"\x90", None]], [[0, 0, b"", None]]]
)
def test_a_malformed_batch_is_refused(batch):
    with pytest.raises(MalformedError):
        three_nodes(toy_system())[0][1].receive(2, batch)


def test_a_rhythm_moves_the_horizon_on_to_its_next_frame():
    promise = Promise(8, period_frames=20, phase_frames=-4)
    assert [promise.horizon(start) for start in (-12, -8, 0, 8, 12)] == [-4, 16, 16, 16, 36]
