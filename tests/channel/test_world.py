import numpy as np
import pytest
from channel_cases import bursts, on_sites, scenario, snr_db_at, table

from ifco.channel.antenna import steered_array
from ifco.channel.network import build_network
from ifco.channel.population import populate
from ifco.channel.sinr import MIN_SINR, burst_sinr
from ifco.channel.world import World


def state(links):
    far = links.far
    arrays = links.present, links.xy_m, links.sector, links.snr, links.sine, far.snr, links.far_snr
    return [array.tobytes() for array in arrays]


def from_home(world, xy_m):
    """Positions as complex numbers, with the home sector's boresight along the real axis."""
    network, home = world.network, world.home_sector
    offset = (xy_m - network.site_xy_m[network.sector_site[home]]) @ [1, 1j]
    return offset * np.exp(-1j * np.radians(network.sector_azimuth_deg[home]))


def apothem_m(offset):
    return np.max([(offset * np.exp(1j * np.pi / 3 * k)).real for k in range(6)], axis=0)


@pytest.mark.parametrize("time_s", [0, 60, 5000])
def test_terminals_stay_uniform_in_their_wedges(time_s):
    case = scenario(layout__rings=1, terminals__per_sector=400, terminals__min_distance_m=200)
    world = World(case, 0)
    offset = from_home(world, world.links(time_s * 200).xy_m)
    assert abs(offset).min() > 200 - 1e-4
    assert apothem_m(offset).max() < 700 + 1e-4
    assert abs(np.angle(offset, deg=True)).max() < 60 + 1e-4
    hole_m2, hexagon_m2 = np.pi * 200**2, 2 * np.sqrt(3) * 700**2
    for radius_m in (300, 500, 700):
        share = (np.pi * radius_m**2 - hole_m2) / (hexagon_m2 - hole_m2)
        assert np.mean(abs(offset) < radius_m) == pytest.approx(share, abs=0.015)
    quarters, _ = np.histogram(np.angle(offset, deg=True), 4, (-60, 60))
    assert quarters / len(offset) == pytest.approx(0.25, abs=0.015)


@pytest.mark.parametrize("min_distance_m", [0, 35, 699])
def test_terminals_keep_their_speed_through_many_reflections(min_distance_m):
    case = scenario(layout__rings=1, terminals__min_distance_m=min_distance_m)
    motion = populate(case, build_network(case), 0).motion
    for time_s in (0, 50_000):
        step = (motion.at(time_s)[0] - motion.at(time_s + 0.01)[0]) @ [1, 1j]
        assert np.median(abs(step)) == pytest.approx(30 / 360)
        assert 0 < abs(step).min() <= abs(step).max() < 30 / 360 + 1e-6
        assert abs(np.mean(step / abs(step))) < 0.2


@pytest.mark.parametrize("overrides", [{}, {"radio__near_sites": 4}, {"preset": "itu-rma"}])
def test_links_do_not_depend_on_the_frames_asked_before(overrides):
    case = scenario(layout__rings=1, **overrides)
    every, skipping = World(case, 0), World(case, 0)
    seen = {frame: every.links(frame) for frame in range(-3, 460)}
    for frame in (0, 27, 203, 459):
        assert state(skipping.links(frame)) == state(seen[frame])
    assert seen[-3] is seen[3] is not seen[4]
    with pytest.raises(ValueError, match="before"):
        every.links(100)


def test_moving_terminals_meet_the_channel_of_their_place():
    case = scenario(layout__rings=1)
    world = World(case, 0)
    world.links(0)
    links = world.links(400)
    assert (10 * np.log10(links.snr) == snr_db_at(case, links.xy_m)).all()


def test_standing_terminals_are_computed_once():
    world = World(scenario("paper-static", layout__rings=1), 0)
    assert world.links(0) is world.links(10_000)


def test_only_seed_and_drop_change_the_world():
    def world(drop=0, **overrides):
        return state(World(scenario(layout__rings=1, **overrides), drop).links(40))

    assert world() == world(scheme__name="reuse3", scheme__delay_s=0, execution__step_frames=1)
    for other in (world(seed=2), world(drop=1)):
        assert other[1] != world()[1]


def test_terminals_hear_their_home_site_and_the_strongest_and_nothing_is_lost():
    exact = World(scenario(), 0).links(0).snr
    world = World(scenario(radio__near_sites=3, radio__far_sectors=5), 0)
    links = world.links(0)
    strength = exact.reshape(-1, 19, 3).sum(axis=2)
    strength[np.arange(513), world.home_sector // 3] = np.inf
    sites = np.sort(np.argsort(-strength, axis=1)[:, :3], axis=1)
    assert (links.sector == (3 * sites[..., None] + np.arange(3)).reshape(513, 9)).all()
    np.testing.assert_allclose(links.snr, np.take_along_axis(exact, links.sector, 1), rtol=1e-4)
    np.put_along_axis(exact, links.sector, 0, 1)
    np.testing.assert_allclose(links.far_snr, exact.sum(axis=1), rtol=1e-4)
    np.testing.assert_allclose(np.sort(links.far.snr), np.sort(exact)[:, -5:], rtol=1e-4)


def test_listed_terminals_are_numbered_by_sector_and_keep_their_names(tmp_path):
    rows = [("south", 0, -300), ("next", 1300, 700), ("east", 300, 10), ("mast", 0, 0)]
    positions = table(tmp_path, "users.csv", "name,x_m,y_m", rows)
    world = World(scenario(terminals__positions_file=positions), 0)
    assert world.terminal_names == ("east", "mast", "south", "next")
    assert world.home_sector.tolist() == [0, 0, 2, 3]
    assert world.links(0).xy_m.ravel() == pytest.approx(
        [300, 10, 0, 0, 0, -300, 1300, 700], abs=0.01
    )
    later = from_home(world, world.links(200_000).xy_m)
    assert (apothem_m(later) < 700).all()
    assert (abs(np.angle(later, deg=True)) < 60).all()


def test_a_terminal_outside_every_cell_roams_near_its_start(tmp_path):
    positions = table(tmp_path, "users.csv", "x_m,y_m", [(1200, 0)])
    case = scenario(layout__rings=0, layout__wrap_around=False, terminals__positions_file=positions)
    world = World(case, 0)
    way_m = [np.hypot(*(world.links(frame).xy_m[0] - (1200, 0))) for frame in range(0, 9000, 500)]
    assert 50 < max(way_m) <= 100


def test_hotspots_add_terminals_that_stay_in_their_disc_and_sector():
    hotspots = [{"x_m": 0, "y_m": 100, "radius_m": 150, "terminals": 300}]
    world = World(
        scenario(layout__rings=1, terminals__per_sector=1, terminals__hotspots=hotspots), 0
    )
    crowd = np.char.startswith(world.terminal_names, "hotspot")
    assert (crowd.sum(), world.terminals) == (300, 321)
    assert (np.diff(world.home_sector) >= 0).all()
    assert set(world.home_sector[crowd]) == {0, 1, 2}
    for frame in (0, 100_000):
        xy_m = world.links(frame).xy_m
        assert 140 < np.hypot(*(xy_m[crowd] - (0, 100)).T).max() <= 150
        assert abs(from_home(world, xy_m)).min() >= 35
        assert abs(np.angle(from_home(world, xy_m), deg=True)).max() <= 60


def test_traced_terminals_come_move_and_go(tmp_path):
    rows = [(0, "a", 0, -300), (1, "a", 100, -300), (1, "b", 300, 0), (2, "b", 300, 50)]
    rows += [(3, "b", -300, 50)]
    trace = table(tmp_path, "trace.csv", "time_s,name,x_m,y_m", rows)
    case = scenario(layout__rings=1, terminals__trace_file=trace, warmup_s=0, duration_s=3)
    world = World(case, 0)
    assert (world.terminal_names, world.home_sector.tolist()) == (("b", "a"), [0, 2])
    early, late = world.links(100), world.links(500)
    assert (early.present.tolist(), late.present.tolist()) == ([False, True], [True, False])
    assert (*early.xy_m[1], *late.xy_m[0]) == pytest.approx((50, -300, 0, 50))
    sent = bursts([(500, 0, 0, 0, 1), (500, 1, 2, 1, 1)])
    here, gone = burst_sinr(late, steered_array(case.settings), *sent)
    assert here > 1
    assert gone == np.float32(MIN_SINR)


def test_terminals_listed_on_borders_keep_moving_within_their_sectors(tmp_path):
    rays = [r * np.exp(1j * np.radians(a)) for a in (90, 210, 330) for r in (0, 35, 300, 700)]
    rows = [(z.real, z.imag) for z in [*rays, 1400 / np.sqrt(3) + 0j] for _ in range(8)]
    positions = table(tmp_path, "users.csv", "x_m,y_m", rows)
    world = World(scenario(layout__rings=1, terminals__positions_file=positions), 0)
    start_m = world.links(0).xy_m
    for frame in (400, 4000, 40_000):
        xy_m = world.links(frame).xy_m
        assert (np.hypot(*(xy_m - start_m).T) > 0.1).all()
        assert (apothem_m(from_home(world, xy_m)) < 700.001).all()
        assert (abs(np.angle(from_home(world, xy_m), deg=True)) < 60.001).all()


def test_over_the_whole_area_sectors_get_terminals_by_their_size(tmp_path):
    counts = np.bincount(
        World(scenario(terminals__placement="area", layout__rings=4), 0).home_sector
    )
    assert counts.sum() == 183 * 9
    assert counts.var() == pytest.approx(9, rel=0.3)
    rows = [(0, 0, 0), (0, 0, 60), (0, 0, 180)]
    case = on_sites(
        tmp_path, rows, "x_m,y_m,azimuth", terminals__placement="area", terminals__per_sector=1000
    )
    assert sorted(np.bincount(World(case, 0).home_sector)) == pytest.approx(
        [750, 1000, 1250], abs=80
    )


@pytest.mark.parametrize("near_sites", [19, 4])
def test_a_drawn_server_is_within_the_margin_and_stays_heard(near_sites):
    case = scenario("itu-uma", terminals__association="drawn-server", radio__near_sites=near_sites)
    world = World(case, 0)
    links = world.links(0)
    behind_db = 10 * np.log10(
        links.snr.max(axis=1) / links.snr[links.sector == world.home_sector[:, None]]
    )
    assert 0.7 < behind_db.max() <= 1
    assert 0.02 < (behind_db > 0).mean() < 0.15
    assert (world.links(4000).sector == world.home_sector[:, None]).any(axis=1).all()
