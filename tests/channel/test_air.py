"""The tables and curves of LTE and NR, against the standards and other simulators."""

import csv
import math

import numpy as np
import pytest
from outside_data import outside

from ifco.channel import coding, mcs
from ifco.channel.air import air_interface
from ifco.channel.antenna import steered_array
from ifco.channel.bler import burst_success
from ifco.channel.fading import fading_gains
from ifco.channel.subbands import Sending, levels
from ifco.channel.world import World
from ifco.scenarios.loader import load


def table(name):
    with outside(f"lte-nr/{name}.csv").open() as file:
        return [{k: float(v or "nan") for k, v in row.items()} for row in csv.DictReader(file)]


def air(standard, partitions=4, **link):
    overrides = {"link": {"standard": standard, **link}}
    return air_interface(load("small", overrides).settings, partitions)


def test_nr_block_sizes_are_those_of_all_test_vectors():
    for row in table("nr_tbs_vectors"):
        elements = 12 * row["symbols"] - row["dmrs_re_per_prb"] - row["overhead_re_per_prb"]
        symbols = min(elements, 156) * row["prbs"] * row["layers"] * row["scaling"]
        rate = row["code_rate_x1024"] / 1024
        assert mcs.nr_block(symbols * row["bits_per_symbol"] * rate, rate).bits == row["tbs_bits"]
    sizes = {mcs.nr_block(bits, 0.5).bits for bits in range(1, 3825)}
    assert sorted(sizes) == [row["tbs_bits"] for row in table("nr_tbs_small")]


def test_lte_block_sizes_are_exact_for_whole_carriers_and_near_between():
    for row in table("lte_tbs")[:100]:
        blocks = int(row["prbs"])
        ours = [mcs.lte_block(index, blocks).bits for index in range(27)]
        near = {} if blocks in (6, 15, 25, 50, 75, 100) else {"rel": 0.05, "abs": 24}
        assert ours == pytest.approx([row[f"itbs{index}"] for index in range(27)], **near)


def test_a_long_block_is_cut_as_by_hand():
    assert mcs.lte_block(26, 100) == (75_376, 13, 75_376 + 14 * 24)
    # 8,952 - 24 rounds to 35 steps of 256; two code blocks then need a multiple of 16 with the CRC.
    assert mcs.nr_block(8952, 0.5) == (8968, 2, 8968 + 3 * 24)


def test_the_tables_of_codings():
    def codings(rows, number):
        own = [row for row in rows if row["table"] == number]
        return tuple((row["bits_per_symbol"], row["code_rate_x1024"] / 1024) for row in own)

    assert codings(table("cqi_tables"), 1) == mcs.LTE_CQI
    assert codings(table("cqi_tables"), 2) == mcs.NR_CQI
    assert codings(table("nr_mcs"), 2) == mcs.NR_MCS
    assert tuple((r["bits_per_symbol"], r["itbs"]) for r in table("lte_mcs_ns3")) == mcs.LTE_MCS
    for row in table("nr_mcs"):
        ours = coding.beta(int(row["bits_per_symbol"]), row["code_rate_x1024"] / 1024)
        assert ours == pytest.approx(row["eesm_beta"], rel=0.05)


def threshold_db(row, rate, block_bits):
    middle_db = coding.midpoint_db(int(row["bits_per_symbol"]), rate)
    return middle_db + 1.2816 * coding.spread_db(block_bits)


def test_the_curves_follow_those_they_were_fitted_to():
    for row in table("lte_mcs_ns3"):
        for bits in (512, 6144):
            ours_db = threshold_db(row, row["nominal_code_rate"], bits)
            assert ours_db == pytest.approx(row[f"cb{bits}_snr_db_bler10"], abs=0.5)
    for row in table("lte_awgn_thresholds_imtaphy"):
        ours_db = threshold_db(row, row["code_rate"], row["block_bits"])
        assert ours_db == pytest.approx(row["snr_db_bler10"], abs=1)


def test_256qam_lies_near_ldpc_curves_that_it_was_not_fitted_to():
    rows = [row for row in table("nr_mcs") if row["bits_per_symbol"] == 8][:-1]
    ours_db = [threshold_db(row, row["code_rate_x1024"] / 1024, 2000) for row in rows]
    assert ours_db == pytest.approx([row["sionna_cb2000_snr_db_bler10"] for row in rows], abs=0.6)


def test_capacity_has_the_known_limit_of_binary_signalling_and_never_beats_shannon():
    assert coding.midpoint_db(2, 0.5) - 1.4 == pytest.approx(0.187, abs=0.01)
    for bits, rate in (*mcs.NR_MCS, *mcs.LTE_CQI):
        assert 1 < coding.midpoint_db(bits, rate) - 10 * math.log10(2 ** (bits * rate) - 1) < 3.2


@pytest.mark.parametrize("standard", ["lte", "nr"])
def test_every_format_meets_the_error_target_at_its_threshold(standard):
    interface = air(standard, target_error_rate=0.02)
    for form in interface.formats[1::7].ravel():
        if form["threshold_db"] < np.inf:
            spreads = (form["threshold_db"] - form["midpoint_db"]) / form["spread_db"]
            blocks = math.ceil(form["size_bytes"] / form["code_block_bytes"])
            chance = burst_success(interface.log_success, 0, blocks, spreads)
            assert chance == pytest.approx(0.98, abs=1e-4)


def test_sub_bands_share_the_blocks_evenly_among_the_partitions():
    assert air("lte").band.blocks.reshape(4, 3).sum(axis=1).tolist() == [12, 13, 12, 13]
    assert air("lte", 5).band.blocks.reshape(5, 3).sum(axis=1).tolist() == [10] * 5
    assert air("nr", 9, subbands=48).band.blocks.sum() == 24
    assert len(air("nr", 9, subbands=48).band.blocks) == 18


def test_effective_sinr_by_hand():
    sinr, blocks = np.array([1, 9, 1e6], np.float32), np.array([3, 1, 4])
    by_hand = -2 * math.log((3 * math.exp(-0.5) + math.exp(-4.5)) / 4)
    assert coding.effective_sinr(sinr, blocks, 2, 2.0) == pytest.approx(by_hand)
    assert coding.effective_sinr(sinr[2:], blocks, 1, 2.0) == 1e6


@pytest.mark.parametrize(("elements", "near_sites"), [(1, 19), (4, 19), (4, 3)])
def test_levels_are_those_of_a_plain_sum(elements, near_sites):
    changes = {"antenna.elements": elements, "radio.near_sites": near_sites, "radio.far_sectors": 5}
    scenario = load("small", {"link.standard": "lte", "terminals.per_sector": 1, **changes})
    world, array, random = (
        World(scenario, 0),
        steered_array(scenario.settings),
        np.random.default_rng(1),
    )
    links, fading, shape = world.links(0), world.fading(3), (2, 3, 22)
    powers = (random.random(shape) * (random.random(shape) < 0.7)).astype(np.float32)
    powers[..., -1] = 0
    beams = random.uniform(-0.8, 0.8, shape).astype(np.float32)
    terminal, sector = np.arange(21, dtype=np.int32), world.home_sector
    frame, power = 7 + terminal % 2, np.tile(np.float32([0.5, 0, 1]), (21, 1))
    sending = Sending(7, powers, beams)
    signal, interference = levels(links, array, fading, sending, frame, terminal, sector, power)

    gains = fading_gains(fading, links.sector, links.in_sight, terminal, sector, frame)
    for t in terminal:
        heard, snr, sine = (
            np.append(getattr(links, name)[t], getattr(links.far, name)[t])
            for name in ("sector", "snr", "sine")
        )
        own = heard == sector[t]
        wanted = snr[own] * array.gain(sine[own], array.beam(sine[own])) * gains[t] * power[t]
        assert signal[t] == pytest.approx(wanted, rel=1e-4)
        sent, beam = powers[frame[t] - 7], beams[frame[t] - 7]
        others = (sent[:, heard] * snr * ~own * array.gain(sine, beam[:, heard])).sum(axis=1)
        others += links.far.rest_snr[t] * sent[:, :-1].mean(axis=1) * array.mean_gain
        assert interference[t] == pytest.approx(others * (power[t] > 0), rel=1e-2)
