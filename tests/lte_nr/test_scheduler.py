"""The fast scheduler, link adaptation and HARQ in one isolated sector, against theory."""

import itertools
import math

import numpy as np
import pytest
from tiny import Transcript

import ifco
from ifco.agents.mac.goodput import goodput_bps
from ifco.agents.wire.messages import Bursts, Feedback, Permits, Quality, Receptions
from ifco.channel.air import air_interface
from ifco.channel.world import World
from ifco.scenarios.loader import load

pytestmark = pytest.mark.filterwarnings("ignore:.*all positions")

STEADY = {"radio.fading": False, "terminals.antennas": 1}
ROUND_ROBIN = {"link.scheduler": "round-robin"}
SCHEME = """
import numpy as np
import ifco

class Own(ifco.Scheme):
    gives_permits = True

    def allocate(self, site, frame, seed):
        ones = np.ones((len(site.reports), 4))
        return ifco.Allocation({})
"""


@pytest.fixture
def sector(tmp_path):
    """Makes a scenario of `count` terminals that all have one mean SNR, and no interference."""
    numbers = itertools.count()

    def make(count, snr_db, changes=None, answer=None):
        places = tmp_path / f"{count}.csv"
        places.write_text("x,y\n" + "300,100\n" * count)
        overrides = {
            "layout": {"rings": 0, "wrap_around": False},
            "terminals": {"positions_file": places, "keep_place": True},
            "radio.shadowing_db": 0,
            "antenna.elements": 1,
            "link.standard": "lte",
            "scheme.name": "reuse1",
            "scheme.delay_s": 0,
            "duration_s": 1,
        }
        if answer:
            code = tmp_path / f"own{next(numbers)}.py"
            code.write_text(SCHEME.format(answer))
            overrides["scheme.name"] = f"{code}:Own"
        scenario = load("small", overrides).with_overrides(changes or {})
        band = air_interface(scenario.settings, 4).band
        noise = band.width_hz / scenario.settings.radio.bandwidth_hz
        now_db = 10 * math.log10(World(scenario, 0).links(0).snr.max() / noise)
        return scenario.with_overrides({"radio.tx_power_dbm": 43 + snr_db - now_db})

    return make


def summary(scenario):
    return ifco.run(scenario, processes=1, progress=False).summary


def shares(run):
    """Of the resource blocks after the warm-up, by terminal."""
    rows = run.rows(Feedback)
    rows = rows[rows["frame"] >= run.settings.warmup_frames]
    blocks = np.bincount(rows["terminal"], rows["resource_blocks"])
    return blocks / blocks.sum()


NR_100 = {"link.standard": "nr", "radio.bandwidth_hz": 100e6}
# TS 38.306, 4.1.2: subcarriers × bits × code rate × symbols per second × (1 - overhead).
NR_PEAK_BPS = 273 * 12 * 8 * 948 / 1024 * 28_000 * (1 - 0.14)


@pytest.mark.parametrize(
    ("changes", "peak_bps", "within"),
    [
        ({"link.data_elements": 150, "radio.bandwidth_hz": 20e6}, 75.376e6, 0.005),
        ({"link.data_elements": 150, "radio.bandwidth_hz": 1.4e6}, 4.392e6, 0.02),
        ({}, 31.704e6, 0.005),  # With 126 elements, the top MCS has a code rate above 0.93.
        (NR_100, NR_PEAK_BPS, 0.02),
        (NR_100 | {"link.downlink_share": 0.5}, NR_PEAK_BPS / 2, 0.02),
    ],
)
def test_a_lone_terminal_gets_the_peak_rate(sector, changes, peak_bps, within):
    found = summary(sector(1, 45, STEADY | changes | {"duration_s": 0.3}))
    assert found["aggregate_throughput_bps"] == pytest.approx(peak_bps, rel=within)
    assert found["resource_utilization"] == pytest.approx(1 / 3)
    hz = changes.get("radio.bandwidth_hz", 10e6) * changes.get("link.downlink_share", 1)
    assert found["sector_efficiency_bps_per_hz"] == pytest.approx(peak_bps / 3 / hz, rel=within)


@pytest.mark.parametrize("target", [0.02, 0.1, 0.3])
def test_the_outer_loop_holds_the_error_target_on_stale_cqis(sector, target):
    changes = {"terminals.speed_kmh": 120, "link.target_error_rate": target, "duration_s": 3}
    found = summary(sector(1, 8, changes))
    assert found["harq_error_rate"] == pytest.approx(target, rel=0.1)


def test_without_the_outer_loop_stale_cqis_miss_the_target(sector):
    changes = {"terminals.speed_kmh": 120, "link.outer_loop_step_db": 0}
    assert summary(sector(1, 8, changes))["harq_error_rate"] > 0.2


FLAT = {
    "terminals.antennas": 1,
    "radio.delay_spread_s": 1e-9,
    "link.cqi": "wideband",
    "link.cqi_period_s": 0.001,
    "link.cqi_delay_s": 0.001,
    "link.outer_loop_step_db": 0.1,
}


def mean_new_sinr(run):
    """Of the first transmissions after the warm-up."""
    sinr = np.frombuffer(b"".join(m.sinr for m in run.messages[Receptions]), np.float32)
    rows = run.rows(Receptions)
    return sinr[: len(rows)][(rows["attempt"] == 0) & (rows["frame"] >= 500)].mean()


def test_proportional_fair_has_the_gain_of_the_best_of_eight(sector):
    scenario = sector(8, 5, FLAT | {"terminals.speed_kmh": 8, "duration_s": 3})
    fair, turns = Transcript(scenario), Transcript(scenario.with_overrides(ROUND_ROBIN))
    # The best of n Rayleigh gains has the distribution (1 - exp(-x))^n, and the mean Σ 1/k.
    gain = mean_new_sinr(fair) / mean_new_sinr(turns)
    assert gain == pytest.approx(sum(1 / k for k in range(1, 9)), rel=0.1)
    sinr_db, rate_bps = goodput_bps(scenario, 1)
    below = -np.expm1(-(10 ** ((sinr_db - 5) / 10)))
    best_of_eight, one = (np.gradient(below**n) @ rate_bps for n in (8, 1))
    gain = fair.measurements.terminal_bytes.sum() / turns.measurements.terminal_bytes.sum()
    assert gain == pytest.approx(best_of_eight / one, rel=0.08)
    assert shares(fair) == pytest.approx([1 / 8] * 8, abs=0.02)


def test_that_gain_vanishes_when_the_channel_outruns_the_cqis(sector):
    run = Transcript(sector(8, 5, FLAT | {"terminals.speed_kmh": 165}))  # J0(2π f_D 1 ms) = 0
    assert mean_new_sinr(run) == pytest.approx(10**0.5, rel=0.1)


def test_round_robin_gives_each_the_whole_band_in_turn(sector):
    rows = Transcript(sector(5, 45, STEADY | ROUND_ROBIN | {"duration_s": 0.1})).rows(Bursts)
    assert rows["terminal"].tolist() == [0, 1, 2, 3, 4] * 120
    assert set(rows["resource_blocks"].tolist()) == {50}


def test_a_cqi_is_the_highest_that_the_sinr_allows_and_counts_six_slots_late(sector):
    # CQI 9 is 16QAM at a rate of 0.6, which IMTAphy decodes from 8.6 dB; CQI 10 needs 10.6.
    run = Transcript(sector(1, 9.5, STEADY | {"link.outer_loop_step_db": 0, "duration_s": 0.1}))
    reports = run.rows(Quality)
    assert reports["frame"].tolist() == list(range(6, 600, 5))
    assert reports["cqi"][:, :13].tolist() == [[9] * 12 + [0]] * len(reports)
    profiles = run.rows(Bursts)["profile"]
    assert (profiles[:6] == 0).all()
    assert (profiles[6:] > 10).all()
    sinr = np.frombuffer(b"".join(m.sinr for m in run.messages[Receptions]), np.float32)
    assert 10 * np.log10(sinr) == pytest.approx(9.5, abs=1e-3)


def test_repeats_come_eight_slots_later_and_add_up(sector):
    # MCS 0 needs about -6 dB: two transmissions at -10 dB give -7, and three -5.2.
    rows = Transcript(sector(1, -10, STEADY | {"duration_s": 0.1})).rows(Feedback)
    assert rows["attempt"][:48].tolist() == ([0] * 8 + [1] * 8 + [2] * 8) * 2
    assert rows["decoded"].tolist() == (rows["attempt"] == 2).tolist()


def test_a_short_queue_takes_only_the_sub_bands_it_needs_and_is_served_at_once(sector):
    light = {"traffic.model": "constant", "traffic.rate_bps": 2e5, "traffic.packet_bytes": 500}
    scenario = sector(3, 45, STEADY | light)
    rows = Transcript(scenario).rows(Feedback)[20:]
    assert set(rows["resource_blocks"].tolist()) == {8, 9}  # A block carries 79 bytes.
    assert len(set(rows["partition"].tolist())) > 6
    assert summary(scenario)["packet_delay_mean_s"] == pytest.approx(0.001)


@pytest.mark.parametrize("choice", [{}, ROUND_ROBIN])
def test_weights_set_the_shares(sector, choice):
    run = Transcript(sector(3, 45, STEADY | choice, "permits=ones, weight=np.array([1, 1, 2])"))
    assert shares(run) == pytest.approx([0.25, 0.25, 0.5], abs=0.01)
    assert len(run.messages[Permits]) == 1


def test_a_price_holds_a_terminal_to_the_share_that_is_worth_it(sector):
    # It takes partitions until the rate of one over its average rate has fallen to the price.
    changes = STEADY | {"link.fairness_window_s": 0.1}
    found = summary(sector(1, 45, changes, "permits=ones, price=0.5 * ones"))
    assert 3 * found["resource_utilization"] == pytest.approx(1 / 0.5 / 4, rel=0.03)


def test_permits_give_each_its_colours_and_powers(sector):
    pattern = "permits=np.array([[2, .5, 0, 0, 0, 0, 0, 0], [0, 0, 1, 0, 0, 0, 0, 4]])"
    rows = Transcript(sector(2, 45, STEADY | {"duration_s": 0.1}, pattern)).rows(Bursts)
    sent = rows[["terminal", "partition", "resource_blocks", "power"]].tolist()
    assert sent == [(0, 0, 12, 2), (0, 3, 13, 0.5), (1, 6, 12, 1), (1, 9, 13, 4)] * 300


def test_link_adaptation_allows_for_the_power_of_a_permit(sector):
    changes = STEADY | {"link.outer_loop_step_db": 0, "duration_s": 0.1}
    assert summary(sector(1, 15, changes, "permits=0.1 * ones"))["harq_error_rate"] < 0.1


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        ("np.zeros((3, 4), int)", "must return `permits`"),
        ("np.zeros((3, 4), int), permits=ones", "take the place of `terminal`"),
        ("permits=ones[:, :3]", r"shape \(2, a multiple of 4\)"),
        ("permits=ones * [[3], [0]] * np.eye(4)[0] + np.eye(4)[1:3] * 2", "mean of the highest"),
        ("permits=ones * np.nan", "at least 0"),
        ("permits=ones, weight=np.array([1, 0])", "`weight` must be 2 finite numbers above 0"),
        ("permits=ones, price=-ones", "`price`"),
        ("permits='all'", "must be numbers"),
    ],
)
def test_bad_permits_are_refused(sector, answer, words):
    with pytest.raises(ifco.RunError, match=words):
        summary(sector(2, 20, answer=answer))


def test_permits_are_refused_under_wimax(sector):
    scenario = sector(2, 20, answer="permits=ones").with_overrides({"link.standard": "wimax"})
    with pytest.raises(ifco.RunError, match=r"link\.standard"):
        summary(scenario)
