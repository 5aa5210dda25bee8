import numpy as np
import pytest
from tiny import Transcript, tiny

from ifco.agents.recorder import timeline
from ifco.agents.wire.messages import Attachments, Feedback
from ifco.agents.wire.rows import ATTACHMENT
from ifco.scenarios.loader import load
from ifco.tools.supervisor.drop import simulate_drop

ROAMING = {
    "layout.wrap_around": False,
    "layout.border_m": 100,
    "terminals.speed_kmh": 900,
    "terminals.association": "best-server",
    "terminals.hysteresis_db": 0,
    "warmup_s": 0.17,
    "duration_s": 0.63,
}
SERIES = ["time_edges", "time_bytes", "time_quantile_5_bps"]
SERIES += ["track_edges", "track_bps", "track_sector"]


@pytest.fixture(scope="module")
def run():
    return Transcript(tiny(ROAMING))


def frame_by_frame(run):
    """(frames, terminals) the serving sector, the bytes, and those from counted sectors."""
    drop = run.measurements
    sector = np.full((drop.frames, len(drop.terminal_names)), -1)
    for message in run.messages[Attachments]:
        for terminal, target in np.frombuffer(message.rows, ATTACHMENT).tolist():
            sector[max(message.frame, 0) :, terminal] = target
    delivered = np.zeros((2, *sector.shape))
    for row in run.rows(Feedback):
        size_bytes = int(row["packets"]) * run.settings.traffic.packet_bytes
        counted = drop.site_counted[drop.sector_site[row["sector"]]]
        delivered[:, row["frame"], row["terminal"]] += [size_bytes, size_bytes * counted]
    return sector, *delivered


def test_the_series_are_those_of_a_plain_count(run):
    drop, (sector, delivered, counted_bytes) = run.measurements, frame_by_frame(run)
    counted = drop.site_counted[drop.sector_site[sector]]
    assert (counted[0] != counted[-1]).any(), "nobody crossed the border"
    assert drop.time_edges.tolist() == [0, 14, 34, 54, 74, 94, 114, 134, 160]
    for number, first in enumerate(drop.time_edges[:-1]):
        part = slice(first, end := drop.time_edges[number + 1])
        frames = counted[part].sum(axis=0)
        there = frames >= (end - first) / 2
        rates = 8 * counted_bytes[part].sum(axis=0)[there] / (frames[there] * 0.005)
        assert drop.time_bytes[number] == counted_bytes[part].sum()
        assert drop.time_quantile_5_bps[number] == pytest.approx(np.percentile(rates, 5))
        assert drop.track_bps[number] == pytest.approx(8 * delivered[part].mean(axis=0) / 0.005)
        assert (drop.track_sector[number] == sector[end - 1]).all()
    assert drop.time_quantile_5_bps.any()
    assert drop.time_bytes[2:].sum() == drop.terminal_bytes.sum()


def test_steps_and_batches_change_nothing(run, monkeypatch):
    monkeypatch.setattr("ifco.agents.recorder.agent._BATCH_BYTES", 1000)
    changes = {"execution.step_frames": 3, "execution.terminals_per_agent": 5}
    other = simulate_drop(tiny(ROAMING | changes), 0)
    for name in SERIES:
        np.testing.assert_array_equal(getattr(other, name), getattr(run.measurements, name))


def test_many_terminals_get_fewer_bins_and_later_drops_none(run, monkeypatch):
    monkeypatch.setattr(timeline, "MOST_TRACK_CELLS", 84 * 3)
    drop, (_, delivered, _) = simulate_drop(tiny(ROAMING), 0), frame_by_frame(run)
    assert drop.track_edges.tolist() == [0, 54, 114, 160]
    assert drop.track_bps[1] == pytest.approx(8 * delivered[54:114].mean(axis=0) / 0.005)
    later = simulate_drop(tiny({"drops": 2}), 1)
    assert later.track_bps is None
    assert len(later.time_bytes) == 6


@pytest.mark.parametrize("warmup_s", [0, 0.005, 0.051, 1.5, 7000])
@pytest.mark.parametrize("duration_s", [0.005, 0.14, 9.9, 9.96, 20, 86_400])
def test_a_drop_of_any_length_has_at_most_100_bins(warmup_s, duration_s):
    times = {"warmup_s": warmup_s, "duration_s": duration_s, "window_s": duration_s}
    settings = load("small").settings.model_copy(update=times)
    edges = timeline.time_edges(settings)
    assert 2 <= len(edges) <= 101
    assert (edges[0], edges[-1]) == (0, settings.drop_frames)
    assert settings.warmup_frames in edges
