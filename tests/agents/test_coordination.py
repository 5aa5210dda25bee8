"""What coordinator and basestations promise, checked on their messages."""

import itertools
import json
from collections import Counter

import numpy as np
import pytest
from tiny import Transcript, tiny

from ifco.agents.wire.messages import (
    MESSAGE_TYPES,
    Bursts,
    Colours,
    Grants,
    SiteReport,
    allowed_colours,
    describe,
)
from ifco.agents.wire.rows import ATTACHMENT


def colourings(run):
    """(frame, colours, {terminal: its colours}) in order of time."""
    for frame, group in itertools.groupby(run.messages[Colours], lambda message: message.frame):
        allowed = {}
        for message in group:
            terminals = np.frombuffer(message.rows, ATTACHMENT)["terminal"].tolist()
            allowed.update(zip(terminals, allowed_colours(message), strict=True))
        yield frame, message.colours, allowed


@pytest.mark.parametrize("delay_frames", [4, 21, 100])
def test_colours_take_effect_at_the_first_boundary_after_the_delay(delay_frames):
    run = Transcript(tiny({"scheme.delay_s": delay_frames * 0.005, "duration_s": 1.2}))
    sent = sorted({report.frame for report in run.messages[SiteReport]})
    issued = list(colourings(run))
    assert issued[0][0] == 0
    assert len(issued) > 3
    for (before, colours, _), (frame, _, _), report in zip(issued, issued[1:], sent[1:]):  # noqa: B905
        assert (frame - before) % (colours // 4) == 0
        assert report + delay_frames <= frame < report + delay_frames + colours // 4


def test_reports_go_out_once_an_update_period():
    run = Transcript(tiny({"scheme.update_period_s": 0.2}))
    assert [m.frame for m in run.messages[SiteReport] if m.sender == 0] == [-4, 36, 76, 116]


@pytest.mark.parametrize("scheme", [{"scheme.update_period_s": 0}, {"scheme.name": "global"}])
def test_a_colouring_for_every_virtual_frame(scheme):
    issued = list(colourings(Transcript(tiny({"scheme.delay_s": 0.02, **scheme}))))
    assert len(issued) > 10
    for (before, colours, _), (frame, _, _) in itertools.pairwise(issued):
        assert frame == before + colours // 4


@pytest.mark.parametrize("solver", ["genetic", "exact"])
def test_bursts_keep_to_the_colours_in_force(solver):
    run = Transcript(tiny({"scheme.solver": solver, "terminals.speed_kmh": 300}))
    issued, bursts = list(colourings(run)), run.rows(Bursts)
    for burst in bursts:
        first, colours, allowed = next(c for c in reversed(issued) if c[0] <= burst["frame"])
        colour = ((burst["frame"] - first) * 4 + burst["partition"]) % colours
        assert allowed[burst["terminal"]][colour]
    assert set(Counter(bursts[["frame", "terminal"]].tolist()).values()) == {1}


def test_unserved_terminals_are_counted():
    run = Transcript(tiny({"scheme.sir_inner_db": 25, "scheme.update_period_s": 10}))
    ((_, colours, _),) = colourings(run)
    frames = colours // 4
    starts = [start for start in range(0, 120 - frames, frames) if start >= 20]
    rows = run.rows(Grants)
    served = [set(rows["terminal"][rows["frame"] // frames == s // frames]) for s in starts]
    measured = run.measurements
    assert measured.colours == colours * measured.virtual_frames
    assert measured.unserved > 0
    assert measured.unserved / measured.virtual_frames == pytest.approx(
        np.mean([84 - len(terminals) for terminals in served]) / 7, rel=0.05
    )
    assert set(measured.virtual_frame.ravel()) - {-1} == served[0]


def test_every_type_of_message_can_be_described():
    busy = {
        "terminals.association": "best-server",
        "terminals.speed_kmh": 500,
        "traffic.model": "constant",
    }
    run = Transcript(tiny(busy))
    others = Transcript(tiny({"link.standard": "lte", "scheme.name": "priced", "duration_s": 0.05}))
    for family, kind in MESSAGE_TYPES.items():
        message = [*run.messages[kind], *others.messages[kind]][0]
        assert json.loads(json.dumps(describe(message)))["topic"].split(".")[0] == family
    assert describe(run.messages[Bursts][0])["rows"][0]["attempt"] == 0
