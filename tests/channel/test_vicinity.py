"""Finding the sites around a terminal, against a look at all of them."""

import numpy as np
import pytest
from channel_cases import bursts, on_sites, random_bursts, scenario, table

from ifco.channel.antenna import steered_array
from ifco.channel.areas import locate
from ifco.channel.geometry import Bearings
from ifco.channel.network import build_network
from ifco.channel.sinr import burst_sinr
from ifco.channel.vicinity import Search
from ifco.channel.world import World
from ifco.scenarios.errors import InputError


def mixed_sites(folder, **overrides):
    """Two towns of sites with one to four sectors."""
    rng = np.random.default_rng(1)
    places = rng.uniform(0, 9000, (120, 2)) + (np.arange(120) % 2 * 30_000)[:, None]
    rows = [(x, y, 90 * k) for n, (x, y) in enumerate(places.round()) for k in range(1 + n % 4)]
    return on_sites(folder, rows, "x_m,y_m,azimuth", **overrides)


@pytest.mark.parametrize("layout", ["wrapped", "open", "listed"])
def test_a_place_belongs_to_the_best_facing_sector_of_the_nearest_site(tmp_path, layout):
    hexagons = {"layout__rings": 6, "layout__wrap_around": layout == "wrapped"}
    network = build_network(mixed_sites(tmp_path) if layout == "listed" else scenario(**hexagons))
    xy_m = np.random.default_rng(2).uniform(-60_000, 60_000, (3000, 2))
    everything = np.arange(network.sectors, dtype=np.int32)[None]
    distance_m, off_deg, _ = Bearings(network, everything, len(xy_m)).at(xy_m)
    sector, nearest_m = locate(network, xy_m)
    assert np.array_equal(sector, np.lexsort((abs(off_deg), distance_m))[:, 0])
    assert np.array_equal(nearest_m, distance_m.min(axis=1))


def test_all_sites_of_a_circle_take_turns_at_its_centre(tmp_path):
    circle = [z for x in range(-65, 66) for y in range(-65, 66) if abs(z := complex(x, y)) == 65]
    rows = [(100 * z.real, 100 * z.imag, np.angle(-z, deg=True)) for z in circle]
    rows += [(20_000 + 900 * (n % 8), 900 * (n // 8), 0) for n in range(64)]
    network = build_network(on_sites(tmp_path, rows, "x_m,y_m,azimuth"))
    xy_m = np.tile(network.site_xy_m[: len(circle)].mean(axis=0).round(), (200, 1))
    everything = np.arange(network.sectors, dtype=np.int32)[None]
    distance_m, off_deg, _ = Bearings(network, everything, 1).at(xy_m[:1])
    off_deg = np.where(distance_m == distance_m.min(), abs(off_deg), np.inf)[0]
    assert set(locate(network, xy_m)[0]) == set(np.flatnonzero(off_deg == off_deg.min()))


@pytest.mark.parametrize("nearest", [7, 102])
def test_a_search_has_the_nearest_sites_and_stands_for_all(nearest):
    network = build_network(scenario(layout__rings=6))
    centre = np.arange(127, dtype=np.int32)
    site, others = Search(network, nearest, np.random.default_rng(3)).around(centre, centre)
    assert (np.diff(site) > 0).all()
    assert ((1 + others).sum(axis=1) == 127).all()
    assert ((network.site_hops[centre[:, None], site] <= 1).sum(axis=1) == 7).all()


@pytest.mark.parametrize(("preset", "most_db"), [("paper-mobile", 0.1), ("3gpp-uma", 0.4)])
def test_a_search_of_91_sites_in_469_moves_the_sinr_little(preset, most_db):
    large = {"layout__rings": 12, "terminals__per_sector": 1}
    case = scenario(preset, **large)
    exact, world = World(case, 0), World(scenario(preset, **large, radio__search_sites=91), 0)
    array, rows = steered_array(case.settings), bursts(random_bursts(exact, 0.6, frames=1))
    ours, theirs = (burst_sinr(it.links(0), array, *rows) for it in (world, exact))
    error_db = 10 * np.log10(ours / theirs)
    assert abs(error_db.mean()) < most_db / 6
    assert 0 < np.sqrt(np.square(error_db).mean()) < most_db


def test_a_traveller_hears_its_new_town_and_its_home(tmp_path):
    rows = [(0, "a", 4000, 4000), (1, "a", 34_000, 34_000), (2, "a", 34_000, 34_000)]
    trace = table(tmp_path, "trace.csv", "time_s,name,x_m,y_m", rows)
    settings = {"terminals__trace_file": trace, "warmup_s": 0, "duration_s": 2}
    settings |= {"radio__near_sites": 4, "radio__far_sectors": 500}
    exact = World(mixed_sites(tmp_path, **settings), 0).links(200)
    world = World(mixed_sites(tmp_path, **settings, radio__search_sites=30), 0)
    links = world.links(200)
    assert np.array_equal(links.sector, exact.sector)
    assert world.home_sector[0] in links.sector[0]
    heard = np.concatenate([links.sector[0], links.far.sector[0]])
    assert np.bincount(heard[heard >= 0]).max() == 1
    assert (links.far.snr[links.far.sector < 0] == 0).all()
    assert (links.far.sector >= 0).sum() > 100
    assert links.far_snr == pytest.approx(exact.far_snr, rel=0.2)


def test_a_search_that_is_too_small_is_refused_and_one_of_all_sites_is_pointed_out():
    with pytest.raises(InputError, match=r"search_sites \(7\) cannot be below radio.near_sites"):
        scenario(radio__search_sites=7)
    [warning] = scenario(layout__rings=4, radio__search_sites=37).warnings
    assert warning.startswith("radio.search_sites has no effect")
    assert not scenario(layout__rings=4, radio__search_sites=36).warnings
