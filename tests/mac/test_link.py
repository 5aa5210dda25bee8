"""One transceiver's queues wired straight to one terminal's receiver."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from tiny import tiny

from ifco.agents.mac.parameters import link_parameters
from ifco.agents.mac.queues import SectorQueues
from ifco.agents.mac.ranges import MAX_RANGES, add_range
from ifco.agents.mac.receiving import RECEIVER, receive
from ifco.agents.wire.rows import ARRIVAL, BURST, GRANT, OUTCOME
from ifco.channel.air import air_interface


class Link:
    def __init__(self, overrides=None, per_colour=False):
        adaptation = "colour" if per_colour else "terminal"
        settings = tiny(overrides).settings
        self.air = air = air_interface(settings, 4)
        self.parameters = link_parameters(settings, air, 4, adaptation, False, (11, 12, 13))
        self.queues = SectorQueues(0, self.parameters, 4, 4)
        self.queues.start(0, 0)
        self.receiver = np.zeros(1, RECEIVER)
        self.frame, self.feedback, self.bursts, self.outcomes = 0, b"", [], []

    def run(self, *sinr_db, partitions=1, colour=0, colouring=1):
        """A frame for each value."""
        for value in sinr_db:
            grants = [(self.frame, 0, 0, colour, p, colouring, 1) for p in range(partitions)]
            grants = np.array(grants, GRANT).tobytes()
            bursts = self.queues.transmit(grants, self.feedback, self.frame, self.frame + 1)
            outcomes = np.zeros(len(bursts) // BURST.itemsize, OUTCOME)
            sinr = np.full(len(outcomes), 10 ** (value / 10), np.float32).tobytes()
            tables = self.air.formats, self.air.log_success
            receive(self.parameters, *tables, 0, self.receiver, outcomes, bursts, sinr)
            self.feedback, self.frame = outcomes.tobytes(), self.frame + 1
            self.bursts += list(np.frombuffer(bursts, BURST))
            self.outcomes += list(outcomes)
        return self

    def sent(self, field):
        return [burst[field].tolist() for burst in self.bursts]

    def got(self, field):
        return [outcome[field].item() for outcome in self.outcomes]


def test_headers_of_a_fragment_and_of_packed_fragments():
    link = Link().run(*[3] * 9)
    # 216 bytes less 10 and 2; the eighth burst ends one packet and starts the next: 10 and 2 x 3.
    assert [length for length, _ in link.sent("length_bytes")] == [204] * 7 + [200, 204]
    assert link.sent("size_bytes") == [216] * 9
    assert link.got("packets") == [0] * 7 + [1, 0]


def test_feedback_counts_four_frames_after_the_burst():
    assert Link().run(*[30] * 6).sent("profile") == [0, 0, 0, 0, 5, 5]


def test_the_profile_follows_the_exponential_average():
    link = Link({"link.harq_transmissions": 1}).run(20, *[10] * 20)
    average_db = [10 + 10 * 0.9**n for n in range(17)]
    new = [b for b in link.bursts if b["attempt"] == 0 and b["frame"] >= 4]
    thresholds_db = link.air.formats["threshold_db"][0]
    assert {burst["profile"] for burst in new} == {3, 4, 5}
    for burst in new:
        assert burst["profile"] == (thresholds_db <= average_db[burst["frame"] - 4]).sum() - 1


@pytest.mark.parametrize("profile", range(6))
def test_a_profile_at_its_threshold_loses_a_tenth_of_the_bursts(profile):
    threshold_db = Link().parameters["threshold_db"][0, profile]
    link = Link().run(*[threshold_db + 0.006] * 700, partitions=4)
    first = [o for o in link.outcomes if o["attempt"] == 0 and o["profile"] == profile]
    assert len(first) > 2000
    assert 1 - np.mean([o["decoded"] for o in first]) == pytest.approx(0.095, abs=0.025)


def test_chase_combining_adds_linear_sinrs():
    # -2.3 dB twice is 0.7 dB, rarely enough for four blocks; -3.3 dB four times is 2.7 dB.
    link = Link({"link.harq_channels": 1}).run(*[-3.3] * 8, *[-30] * 4, -2.3)
    assert link.sent("attempt") == [0, 1, 2, 3]
    assert link.got("decoded") == [0, 0, 0, 1]
    assert link.sent("frame") == [0, 4, 8, 12]


def test_arq_resends_what_harq_gave_up_and_delivery_waits_for_it():
    link = Link({"link.harq_channels": 1, "traffic.packet_bytes": 100}).run(*[-20] * 16, 10)
    assert link.sent("attempt") == [0, 1, 2, 3, 0]
    assert link.sent("first_byte") == [[0, 0]] * 5
    assert link.got("packets") == [0, 0, 0, 0, 2]


def test_packets_are_delivered_in_order():
    link = Link({"traffic.packet_bytes": 100}).run(-20, 3, 3, 3, 10)
    assert link.got("packets")[:4] == [0, 0, 0, 0]
    assert link.got("packets")[4] == sum(sum(n) for n in link.sent("length_bytes")[:4]) // 100


@pytest.mark.parametrize(("per_colour", "profiles"), [(True, [5, 0]), (False, [3, 3])])
def test_one_average_a_colour(per_colour, profiles):
    link = Link({"link.harq_transmissions": 1}, per_colour)
    for _ in range(40):
        link.run(22, colour=0).run(3, colour=1)
    assert link.sent("profile")[-2:] == profiles
    assert link.run(22, colour=0, colouring=2).sent("profile")[-1] == 3


@settings(max_examples=40)
@given(
    seed=st.integers(0, 1000),
    mean_db=st.integers(-8, 18),
    transmissions=st.integers(1, 4),
    channels=st.integers(1, 16),
    packet_bytes=st.sampled_from([20, 576, 1500]),
    partitions=st.integers(1, 4),
)
def test_bytes_are_conserved(seed, mean_db, transmissions, channels, packet_bytes, partitions):
    link = Link(
        {
            "link.harq_transmissions": transmissions,
            "link.harq_channels": channels,
            "link.average_weight": 0.6,
            "traffic.packet_bytes": packet_bytes,
        }
    )
    link.run(*np.random.default_rng(seed).normal(mean_db, 12, 150), partitions=partitions)
    link.queues.pause(0)
    link.run(*[0] * 4)
    left = link.queues.remove(0)

    copies = np.zeros(left["next_byte"], int)
    for burst, decoded in zip(link.bursts, link.got("decoded"), strict=True):
        assert burst["size_bytes"] <= link.parameters["capacity_bytes"][0, burst["profile"]]
        for first, length in zip(burst["first_byte"], burst["length_bytes"], strict=True):
            copies[first : first + length] += decoded
    in_order = np.append(copies, 0).argmin()
    for first, stop in np.reshape(left["unacknowledged"], (-1, 2)):
        copies[first:stop] += 1
    assert (copies == 1).all()
    assert sum(link.got("packets")) == in_order // packet_bytes


@given(st.permutations(range(30)), st.integers(0, 30))
def test_ranges_hold_exactly_what_was_added_and_never_touch(order, added):
    ranges, count = np.zeros((MAX_RANGES, 2), np.int64), 0
    for piece in order[:added]:
        count = add_range(ranges, count, piece, piece + 1)
    assert [byte for pair in ranges[:count] for byte in range(*pair)] == sorted(order[:added])
    assert (np.diff(ranges[:count].ravel()) > 0).all()


@pytest.mark.parametrize("rate_bps", [1e4, 1e6, 1e8])
def test_a_constant_source_offers_its_rate(rate_bps):
    link = Link({"traffic.model": "constant", "traffic.rate_bps": rate_bps})
    rows = np.frombuffer(link.queues.queue_arrivals(12_000), ARRIVAL)
    assert rows["packets"].sum() == pytest.approx(60 * rate_bps / 12_000, abs=1)


def test_files_arrive_as_a_poisson_process():
    link = Link({"traffic.model": "files", "traffic.file_bytes": 14_000, "traffic.rate_bps": 12e4})
    rows = np.frombuffer(link.queues.queue_arrivals(2_000_000), ARRIVAL)
    gaps_s = np.diff(rows["frame"]) * 0.005
    assert set(rows["packets"]) == {10}
    assert gaps_s.mean() == pytest.approx(1, abs=0.03)
    assert (gaps_s > 2).mean() == pytest.approx(math.exp(-2), abs=0.015)
