"""Whole runs against hand calculations and a plain reading of their messages."""

import hashlib
import struct
from collections import Counter, defaultdict

import numpy as np
import pytest
from tiny import Transcript, tiny

from ifco.agents.coordination.registry import SCHEMES
from ifco.agents.wire.messages import Arrivals, Attachments, Bursts, Context, Feedback, Receptions
from ifco.agents.wire.rows import ATTACHMENT
from ifco.scenarios.loader import load

HANDOVER = {"terminals.association": "best-server", "terminals.speed_kmh": 600, "duration_s": 2.0}


def one_site(tmp_path, *points, **overrides):
    positions = tmp_path / "terminals.csv"
    positions.write_text("x_m,y_m\n" + "".join(f"{x},{y}\n" for x, y in points))
    settings = {
        "layout.rings": 0,
        "layout.wrap_around": False,
        "radio.shadowing_db": 0,
        "terminals.speed_kmh": 0,
        "terminals.positions_file": str(positions),
        "duration_s": 4.0,
        "warmup_s": 1.0,
    }
    overrides = {key.replace("__", "."): value for key, value in overrides.items()}
    return Transcript(load("paper-mobile", settings | overrides))


@pytest.mark.parametrize(
    ("scheme", "bursts_a_frame", "burst_bytes"),
    [("reuse1", 4, 972), ("reuse3", 1, 1296), ("distributed", 1, 972)],
)
def test_a_lone_terminals_rate(tmp_path, scheme, bursts_a_frame, burst_bytes):
    measured = one_site(tmp_path, (173, 100), scheme__name=scheme).measurements
    # A burst has 12 bytes of headers, and 4 more if a packet ends inside it.
    payload_bytes = (burst_bytes - 12) / (1 + 4 / 1500)
    rate_bps = 8 * payload_bytes * bursts_a_frame / 0.005
    assert measured.window_throughputs_bps() == pytest.approx(rate_bps, rel=0.003)
    assert measured.profile_bursts.tolist() == [0, 0, 0, 0, 0, 800 * bursts_a_frame]


def test_a_light_load_arrives_whole_with_the_delay_of_signalling(tmp_path):
    run = one_site(tmp_path, (173, 100), traffic__model="constant", traffic__rate_bps=60e3)
    measured = run.measurements
    assert measured.offered_bytes == 30_000
    assert measured.terminal_bytes.sum() == pytest.approx(30_000, abs=1500)
    # Up to 3 frames until the queue is reported, 4 on the way, and two bursts.
    assert 0.030 <= measured.delay_sum_s / measured.delay_counts.sum() <= 0.045
    assert measured.profile_bursts.sum() == pytest.approx(2 * 20, abs=2)


def test_idle_terminals_cause_no_interference(tmp_path):
    files = {"traffic__model": "files", "traffic__file_bytes": 15_000, "scheme__name": "reuse1"}
    run = one_site(tmp_path, (10, 300), (-10, 300), **files, traffic__rate_bps=1e6)
    outcomes = run.rows(Feedback)
    senders = Counter(outcomes[["frame", "partition"]].tolist())
    alone = np.array([senders[key] == 1 for key in outcomes[["frame", "partition"]].tolist()])
    assert outcomes["sinr_cdb"][alone].min() > 3000
    assert outcomes["sinr_cdb"][~alone].max() < 1000


@pytest.mark.parametrize("scheme", ["distributed", "reuse1"])
def test_proportional_fairness_does_not_feed_a_terminal_that_cannot_decode(tmp_path, scheme):
    run = one_site(
        tmp_path,
        (173, 100),
        (1730, 1000),
        (34_600, 20_000),
        scheme__name=scheme,
        scheme__partitions=1,
        scheme__utilities="proportional-fair",
        scheme__sir_outer_db=-20,
    )
    near, far, deaf = np.bincount(run.rows(Bursts)["terminal"])
    assert run.measurements.terminal_bytes[2] == 0
    assert near == pytest.approx(far, rel=0.1)
    # Rule (10) grants it one colour of three; without that rule it gets only probes.
    assert 0 < deaf <= near * (1.02 if scheme == "distributed" else 0.15)


@pytest.mark.parametrize("traffic", ["greedy", "files"])
def test_handover_loses_no_packet_and_counts_none_twice(traffic):
    files = {"traffic.model": traffic, "traffic.file_bytes": 9000, "traffic.rate_bps": 5e5}
    run = Transcript(tiny(HANDOVER | files))
    outcomes = {row[:4]: row for row in run.rows(Feedback).tolist()}
    pieces, packets = defaultdict(list), Counter()
    for frame, terminal, sector, partition, *_, lengths, firsts, _ in run.rows(Receptions).tolist():
        *_, decoded, _, completed, _ = outcomes[frame, terminal, sector, partition]
        packets[terminal] += completed
        pieces[terminal] += [(a, n) for a, n in zip(firsts, lengths, strict=True) if n and decoded]
    gaps = 0
    for terminal, received in pieces.items():
        end = in_order = 0
        for first, length in sorted(received):
            assert first >= end
            in_order += int(length) * (first == in_order)
            end = first + int(length)
        assert packets[terminal] == in_order // 1500
        gaps += end - in_order > 40 * 972
    assert gaps == 0
    assert run.measurements.handovers > 100
    assert any(context.unacknowledged for context in run.messages[Context])


@pytest.mark.parametrize("scheme", ["distributed", "utility"])
def test_a_newcomer_is_served_before_the_coordinator_knows_it(scheme):
    slow = {
        "scheme.name": scheme,
        "scheme.update_period_s": 100,
        "terminals.report_period_s": 0.25,
        "scheme.solver": "exact",
    }
    run = Transcript(tiny(HANDOVER | slow))
    bursts, served = run.rows(Bursts), []
    for message in run.messages[Attachments]:
        soon = bursts[(message.frame < bursts["frame"]) & (bursts["frame"] < message.frame + 40)]
        pairs = set(soon[["terminal", "sector"]].tolist())
        if 0 < message.frame < 350:
            served += [pair in pairs for pair in np.frombuffer(message.rows, ATTACHMENT).tolist()]
    assert len(served) > 50
    assert np.mean(served) > 0.97


@pytest.mark.parametrize("model", ["constant", "files"])
def test_short_visits_are_offered_the_set_rate(tmp_path, model):
    trace = tmp_path / "visits.csv"
    times = [visit * 0.4 + stay for visit in range(15) for stay in (0, 0.1, 0.2)]
    rows = [f"{time:.1f},u{n},173,{100 + n}\n" for time in times for n in range(60)]
    trace.write_text("time_s,id,x_m,y_m\n" + "".join(rows))
    visits = {
        "layout.rings": 0,
        "terminals.trace_file": str(trace),
        "terminals.trace_gap_s": 0.15,
        "duration_s": 5.5,
        "scheme.name": "reuse1",
        "traffic.model": model,
        "traffic.file_bytes": 1500,
        "traffic.rate_bps": 24e3,
    }
    measured = Transcript(tiny(visits)).measurements
    present_s = measured.terminal_frames.sum() * measured.frame_s
    assert 100 < present_s < 250
    assert 8 * measured.offered_bytes / present_s == pytest.approx(24e3, rel=0.15)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_terminals_that_enter_an_empty_network_are_all_served(tmp_path, scheme):
    trace = tmp_path / "late.csv"
    rows = [f"{time},u{n},173,{100 + n}\n" for time in (0.1, 1) for n in range(6)]
    trace.write_text("time_s,id,x_m,y_m\n" + "".join(rows))
    late = {"terminals.trace_file": str(trace), "terminals.trace_start_s": 0}
    run = Transcript(tiny(late | {"scheme.name": scheme, "scheme.update_period_s": 10}))
    assert run.rows(Bursts)["frame"].min() > 20
    assert run.measurements.terminal_bytes.min() > 0


def test_files_that_wait_in_the_border_are_not_counted():
    border = {"layout.wrap_around": False, "layout.border_m": 100, "warmup_s": 0}
    run = Transcript(tiny(border | {"traffic.model": "files", "traffic.rate_bps": 1e7}))
    measured = run.measurements
    assert measured.site_counted.tolist() == [True] + [False] * 6
    arrived = (run.rows(Arrivals)["terminal"] < 12).sum()
    assert measured.unfinished_files == arrived - measured.file_rate_counts.sum() > 0


def test_hysteresis_holds_handovers_back():
    counts = [
        Transcript(tiny(HANDOVER | {"terminals.hysteresis_db": db})).measurements.handovers
        for db in (0, 6, 100)
    ]
    assert counts[0] > counts[1] > counts[2] == 0


def test_the_recorder_agrees_with_a_plain_reading_of_the_messages():
    files = {"traffic.model": "files", "traffic.file_bytes": 4000, "traffic.rate_bps": 6e5}
    run = Transcript(tiny(HANDOVER | files | {"window_s": 0.75}))
    queued = defaultdict(list)
    for frame, terminal, packets in sorted(run.rows(Arrivals).tolist()):
        queued[terminal] += [(frame, index == packets - 1) for index in range(packets)]
    digest, windows = hashlib.sha256(), np.zeros((3, 84), int)
    delays_s, file_rates_bps, failures = [], [], Counter()
    outcomes = sorted(run.rows(Feedback).tolist())
    for frame, terminal, _, _, _, attempt, decoded, _, packets, _ in outcomes:
        if packets:
            digest.update(struct.pack("<3q", frame, terminal, 1500 * packets))
        done = [queued[terminal].pop(0) for _ in range(packets)]
        if frame >= 20:
            windows[(frame - 20) // 150, terminal] += 1500 * packets
            failures[attempt] += not decoded
            delays_s += [(frame + 1 - arrival) * 0.005 for arrival, _ in done]
            file_rates_bps += [36e3 / (frame + 1 - at) / 0.005 for at, last in done if last]

    measured = run.measurements
    assert measured.digest == digest.hexdigest()
    assert measured.window_throughputs_bps() == pytest.approx(8 * windows[:2] / 0.75)
    assert measured.terminal_bytes.tolist() == windows.sum(axis=0).tolist()
    assert set(measured.terminal_frames) == {400}
    assert measured.attempt_failures.tolist() == [failures[attempt] for attempt in range(4)]
    assert measured.sinr_counts.sum() == sum(row[0] >= 20 for row in outcomes)
    assert measured.delay_counts.sum() == len(delays_s)
    assert measured.delay_sum_s == pytest.approx(sum(delays_s))
    assert measured.file_rate_counts.sum() == len(file_rates_bps) > 1000
    assert measured.file_rate_sum_bps == pytest.approx(sum(file_rates_bps))
    assert measured.unfinished_files == sum(last for rest in queued.values() for _, last in rest)


def test_a_run_shorter_than_a_window_is_one_window():
    measured = Transcript(tiny()).measurements
    assert measured.window_throughputs_bps() == pytest.approx(16 * measured.terminal_bytes[None])
