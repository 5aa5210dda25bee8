"""Faster ways that must give the plain way's bits."""

import numpy as np
import pytest
from scenario_files import with_files

from ifco.agents.wire.readings import paths_of, to_cdb
from ifco.agents.wire.rows import measurement_dtype
from ifco.channel.gains import Gains, Propagation
from ifco.channel.nearby import _strongest
from ifco.channel.network import build_network
from ifco.channel.surroundings import surroundings


@pytest.mark.parametrize("levels", [20, 10**6])
@pytest.mark.parametrize("count", [0, 1, 19, 300])
def test_the_strongest_are_those_of_argpartition_even_among_equals(levels, count):
    snr = np.random.default_rng(2).integers(levels, size=(50, 300)).astype(np.float32)
    plain = np.argpartition(snr.view(np.int32), -count, axis=1)[:, 300 - count :]
    assert np.array_equal(_strongest(snr, count), np.sort(plain, axis=1))


def test_sectors_share_their_loss_only_at_one_place_and_height(tmp_path):
    rows = ["a,0,0,0,30", "a,0,0,120,30", "a,0,0,240,45", "b,900,0,60,45", "b,900,0,240,45"]
    scenario = with_files(tmp_path, sites="\n".join(["site,x_m,y_m,azimuth_deg,height_m", *rows]))
    propagation = Propagation(scenario, build_network(scenario), 0)
    xy_m = np.random.default_rng(3).uniform(-1000, 2000, (40, 2))
    around = surroundings(scenario.settings, 0, len(xy_m))
    shared, _ = Gains(propagation, around).snr(xy_m)
    propagation.path_loss = propagation.path_loss.__call__  # as a user's, which gets every sector
    assert np.array_equal(shared, Gains(propagation, around).snr(xy_m)[0])


def test_levels_are_rounded_as_with_the_plain_logarithm():
    rng = np.random.default_rng(4)
    halves = 10 ** ((np.arange(-30_000, 30_000) + 0.5) / 1000)
    snr = np.concatenate([10 ** rng.uniform(-30, 30, 10**6), halves, [0, 1e-35, 1e35]])
    snr = snr.astype(np.float32)[None]
    with np.errstate(divide="ignore"):
        assert np.array_equal(to_cdb(snr), np.rint(1000 * np.log10(snr)).clip(-32768, 32767))


@pytest.mark.parametrize(("terminals", "heard"), [(0, 3), (1, 1), (40, 57)])
def test_paths_are_read_as_from_the_fields_of_the_rows(terminals, heard):
    dtype = measurement_dtype(heard)
    rows = np.frombuffer(np.random.default_rng(5).bytes(2 * terminals * dtype.itemsize), dtype)[::2]
    sector, snr, sine = paths_of(rows)
    assert np.array_equal(sector, rows["sector"])
    assert np.array_equal(sine, rows["sine"] * np.float32(1 / 32767))
    np.testing.assert_allclose(snr, 10 ** (rows["snr_cdb"] / 1000), rtol=1e-6, atol=2e-33)
