"""Delays and file throughputs against hand calculations and against following all to its end."""

import numpy as np
import pytest
from tiny import Transcript, tiny

from ifco.agents.recorder.agent import Recorder
from ifco.agents.recorder.packet_times import PacketTimes
from ifco.agents.wire.messages import Arrivals, Attachments, Feedback, Setup
from ifco.agents.wire.rows import ARRIVAL
from ifco.scenarios.schema import Settings
from ifco.tools.results.metrics import estimate_metrics

FRAME_S = 0.005
FILES = {"traffic.model": "files", "traffic.file_bytes": 15_000}


def closed(overrides, arrivals, deliveries, until, batch_frames=10**6):
    """Both lists hold (frame, terminal, packets), and `until` has a frame for each terminal."""
    times = PacketTimes(tiny({"duration_s": 1000} | overrides).settings, len(until))
    arrivals, deliveries = (np.array(rows, int).reshape(-1, 3) for rows in (arrivals, deliveries))
    for start in range(0, max(until), batch_frames):
        stop = min(start + batch_frames, max(until))
        came, went = (r[(start <= r[:, 0]) & (r[:, 0] < stop)] for r in (arrivals, deliveries))
        times.arrive(np.array(list(map(tuple, came)), ARRIVAL).tobytes())
        times.deliver(*went.T, np.ones(len(went), bool), stop)
    return times.close(np.ones(len(until), bool), np.array(until))


def test_greedy_drops_stay_as_the_first_release_stored_them():
    assert not [name for name in closed({}, [], [], [80]) if name.startswith("followed")]


def test_a_steady_link_is_forecast_exactly():
    """Files of 10 packets, and a packet every 4 frames from the end of the warm-up at frame 20."""
    arrivals = [(10, 0, 10), (30, 0, 10), (40, 0, 10), (79, 0, 10)]
    found = closed(FILES, arrivals, [(frame, 0, 1) for frame in range(23, 80, 4)], [80])
    # The file of the warm-up is not measured, but holds the others up: they end at 100, 140, 180.
    assert (found["followed_file_rate_counts"].sum(), found["unfinished_files"]) == (3, 3)
    rates_bps = 120e3 / (np.array([100 - 30, 140 - 40, 180 - 79]) * FRAME_S)
    assert found["followed_file_rate_sum_bps"] == pytest.approx(rates_bps.sum())
    delays = np.arange(64, 181, 4) - np.repeat([30, 40, 79], 10)
    assert found["followed_delay_sum_s"] == pytest.approx(delays.sum() * FRAME_S)


def test_a_file_that_has_just_come_gets_the_pace_of_the_others():
    served = [(frame, 0, 1) for frame in range(23, 60, 4)]
    found = closed(FILES, [(20, 0, 10), (999, 1, 10)], served, [1000, 1000])
    assert found["followed_file_rate_sum_bps"] == pytest.approx(2 * 600e3, rel=0.06)


def test_a_terminal_that_gets_nothing_counts_as_very_slow_until_it_leaves():
    served = [(frame, 0, 1) for frame in range(23, 60, 4)]
    stays, leaves = (
        closed(FILES, [(20, 0, 10), (20, 1, 10)], served, [4000, until]) for until in (4000, 24)
    )
    assert 0 < stays["followed_file_rate_sum_bps"] - 600e3 < 3e3
    assert leaves["followed_file_rate_sum_bps"] - 600e3 > 400e3


def test_merged_arrivals_keep_the_delay_whatever_the_batches():
    frames, constant = 20_000, {"traffic.model": "constant"}
    arrivals = [(frame, terminal, 1) for frame in range(frames) for terminal in (0, 1)]
    served = [(frame, terminal, 1) for frame in range(3, frames, 4) for terminal in (0, 1)]
    whole, cut = (closed(constant, arrivals, served, [frames] * 2, n) for n in (frames, 333))
    np.testing.assert_equal(whole, cut)
    packet = np.arange(20, frames)
    assert whole["followed_delay_counts"].sum() == 2 * len(packet)
    delays = 4 * (packet + 1) - packet
    assert whole["followed_delay_sum_s"] == pytest.approx(2 * delays.sum() * FRAME_S, rel=1e-3)


def held_bytes(thing):
    if isinstance(thing, np.ndarray | bytearray):
        return memoryview(thing).nbytes
    if isinstance(thing, Settings):
        return 0
    parts = thing if isinstance(thing, list | tuple) else getattr(thing, "__dict__", {}).values()
    return sum(map(held_bytes, parts))


@pytest.mark.parametrize("model", ["constant", "files"])
def test_an_endless_queue_takes_little_memory_even_if_nothing_is_ever_sent(model):
    one_site = {"layout.rings": 0, "layout.wrap_around": False, "terminals.per_sector": 1}
    sent = Transcript(tiny(one_site)).messages
    long = {"traffic.model": model, "duration_s": 1000, "window_s": 1000}
    recorder, held = Recorder(tiny(one_site | long).settings, 0), []
    recorder.step(-4, 0, sent[Setup] + sent[Attachments])
    rows = np.zeros(1200, ARRIVAL)
    rows["terminal"], rows["packets"] = np.arange(1200) % 3, 100
    for start in range(0, 200_000, 400):
        rows["frame"] = start + np.arange(1200) // 3
        recorder.step(start, start + 400, [Arrivals(start, "arrivals", 0, rows.tobytes())])
        held.append(held_bytes(recorder))
    # The 600,000 arrivals are 9.6 MB. Each doubling of the time adds 128 rows per terminal.
    assert max(held) < 500_000
    assert max(held) - max(held[:250]) < 10_000
    assert recorder.measurements().unfinished_files == 600_000 * (model == "files")


@pytest.mark.parametrize(("scheme", "rate_bps"), [("reuse1", 1e5), ("reuse3", 6e5)])
def test_the_figures_are_close_to_those_of_following_every_file_to_its_end(scheme, rate_bps):
    load = FILES | {"scheme.name": scheme, "traffic.rate_bps": rate_bps, "terminals.speed_kmh": 0}
    short, long = (Transcript(tiny(load | {"duration_s": time_s})) for time_s in (2, 15))
    came, went, delays_s = short.rows(Arrivals), np.sort(long.rows(Feedback), order="frame"), []
    for terminal in range(84):
        own, got = (rows[rows["terminal"] == terminal] for rows in (came, went))
        arrival = np.repeat(own["frame"], own["packets"])
        end = np.append(np.repeat(got["frame"] + 1, got["packets"]), [3020] * len(arrival))
        delays_s += list((end[: len(arrival)] - arrival)[arrival >= 20] * FRAME_S)
    rates_bps = 120e3 / np.array(delays_s[9::10])
    truth = {
        "packet_delay_mean_s": np.mean(delays_s),
        "packet_delay_95_s": np.quantile(delays_s, 0.95),
        "file_throughput_mean_bps": rates_bps.mean(),
        "file_throughput_5_bps": np.quantile(rates_bps, 0.05),
    }
    found = estimate_metrics([short.measurements])
    assert {key: found[key].value for key in truth} == pytest.approx(truth, rel=0.15)
