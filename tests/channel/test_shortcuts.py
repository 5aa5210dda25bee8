"""Faster ways that must give the plain way's bits."""

import numpy as np
import pytest
from scenario_files import with_files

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
