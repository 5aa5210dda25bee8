import numpy as np
import pytest
from channel_cases import bursts, on_sites, random_bursts, reference_sinr, scenario
from outside_data import outside

from ifco.channel.antenna import steered_array
from ifco.channel.areas import locate
from ifco.channel.cells import UNCONNECTED
from ifco.channel.network import build_network
from ifco.channel.sinr import burst_sinr
from ifco.channel.world import World
from ifco.scenarios.errors import InputError
from ifco.tools.supervisor.drop import simulate_drop

ODD = {
    "one": [(0, 0)],
    "two": [(0, 0), (900, 100)],
    "in a line": [(x, 2 * x) for x in range(0, 2000, 400)],
    "metres apart": [(0, 0), (3, 0), (0, 3), (-3, 0), (0, -3), (800, 0)],
    "only metres apart": [(0, 0), (3, 0)],
    "far apart": [(0, 0), (700, 0), (300_000, 0), (0, 400_000)],
    "square": [(x, y) for x in (0, 500, 1000) for y in (0, 500, 1000)],
    "random": np.random.default_rng(0).uniform(0, 5000, (30, 2)).tolist(),
}
MIXED = [(0, 0, 10), (600, 0, 0), (600, 0, 40), *((0, 700, a) for a in range(0, 360, 60))]


def hexagons_as_file(folder, rings, digits=9, **overrides):
    built_in = scenario(layout__rings=rings, layout__wrap_around=False, **overrides)
    xy_m = build_network(built_in).site_xy_m.round(digits)
    return built_in, on_sites(folder, xy_m.tolist(), **overrides)


@pytest.mark.parametrize(("rings", "digits"), [(0, 9), (1, 9), (2, 9), (2, 2), (4, 9)])
def test_hexagons_in_a_file_give_the_built_in_world(tmp_path, rings, digits):
    built_in, listed = (World(case, 0) for case in hexagons_as_file(tmp_path, rings, digits))
    for name in ("site_hops", "sector_site", "sector_band", "sector_azimuth_deg"):
        assert (getattr(built_in.network, name) == getattr(listed.network, name)).all()
    for frame in (0, 4000):
        ours, theirs = built_in.links(frame), listed.links(frame)
        np.testing.assert_allclose(theirs.xy_m, ours.xy_m, atol=10.0**-digits * 5)
        np.testing.assert_allclose(theirs.snr, ours.snr, rtol=0.02 if digits == 2 else 1e-5)


def test_hexagons_in_a_file_give_the_same_run(tmp_path):
    short = {"duration_s": 0.2, "warmup_s": 0, "scheme__name": "reuse3"}
    built_in, listed = (simulate_drop(case, 0) for case in hexagons_as_file(tmp_path, 1, **short))
    assert built_in.digest == listed.digest


@pytest.mark.parametrize("name", [*ODD, "mixed sectors"])
def test_terminals_stay_in_their_own_cells_of_odd_layouts(tmp_path, name):
    rows, heading = (ODD[name], "x_m,y_m") if name in ODD else (MIXED, "x_m,y_m,azimuth")
    world = World(on_sites(tmp_path, rows, heading), 0)
    assert world.terminals == 9 * world.network.sectors
    for frame in (0, 1000, 400_000):
        links = world.links(frame)
        sector, distance_m = locate(world.network, links.xy_m)
        assert (sector == world.home_sector).all()
        assert distance_m.max() < 2500
        assert np.isfinite([links.snr, links.sine]).all()
    assert (world.links(400_004).xy_m != links.xy_m).any(axis=1).all()


def test_neighbours_share_an_edge_of_their_cells(tmp_path):
    def hops(name):
        return build_network(on_sites(tmp_path, ODD[name])).site_hops.tolist()

    assert hops("one") == [[0]]
    assert hops("in a line")[0] == [0, 1, 2, 3, 4]
    assert hops("square")[4] == [2, 1, 2, 1, 0, 1, 2, 1, 2]
    assert hops("far apart")[0] == [0, 1, UNCONNECTED, UNCONNECTED]
    assert np.max(hops("random")) < 10


def test_bands_differ_round_a_site_and_between_single_sectors(tmp_path):
    mixed = build_network(on_sites(tmp_path, MIXED, "x_m,y_m,azimuth"))
    assert len(set(mixed.sector_band[1:3])) == 2
    assert (np.diff(mixed.sector_band[3:]) % 3 == 1).all()
    triangle = [(0, 0, 0), (500, 0, 0), (250, 400, 0)]
    assert set(build_network(on_sites(tmp_path, triangle, "x_m,y_m,azimuth")).sector_band) == {
        0,
        1,
        2,
    }


def test_sites_with_few_sectors_are_padded(tmp_path):
    exact = World(on_sites(tmp_path, MIXED, "x_m,y_m,azimuth"), 0)
    case = on_sites(tmp_path, MIXED, "x_m,y_m,azimuth", radio__near_sites=2)
    links = World(case, 0).links(0)
    assert {tuple(row[row >= 0]) for row in links.sector} <= {
        (0, 1, 2),
        (0, *range(3, 9)),
        tuple(range(1, 9)),
    }
    assert (links.sector < 0).any()
    assert ((links.snr == 0) == (links.sector < 0)).all()
    np.testing.assert_allclose(links.snr.sum(1) + links.far_snr, exact.links(0).snr.sum(1), 1e-5)
    rows = random_bursts(exact, 0.8)
    sinr = burst_sinr(links, steered_array(case.settings), *bursts(rows))
    assert np.median(sinr / reference_sinr(exact.links(0), rows)) == pytest.approx(1, abs=0.01)


def test_the_border_is_left_out(tmp_path):
    for case in hexagons_as_file(tmp_path, 2, layout__border_m=100):
        assert build_network(case).site_counted.tolist() == [True] * 7 + [False] * 12
    with pytest.raises(InputError, match=r"layout\.border_m.*no site"):
        build_network(on_sites(tmp_path, ODD["in a line"], layout__border_m=1))


def test_melbourne_has_empty_and_crowded_sectors():
    case = scenario(
        layout__sites_file=str(outside("sites/eua_optus_melbCBD.csv")),
        terminals__positions_file=str(outside("sites/eua_users_melbCBD.csv")),
    )
    world = World(case, 0)
    load = np.bincount(world.home_sector, minlength=world.network.sectors)
    assert load.min() == 0
    assert load.max() > 9
    assert world.network.site_hops.max() < UNCONNECTED
    assert (world.links(400).sector == world.home_sector[:, None]).any(axis=1).all()
