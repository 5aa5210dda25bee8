import numpy as np
import pytest
from channel_cases import bursts, on_sites, random_bursts, reference_sinr, scenario, table

from ifco.channel.antenna import array_gain, steer, steered_array
from ifco.channel.sinr import MIN_SINR, burst_sinr
from ifco.channel.world import World

ARRAY = steered_array(scenario().settings)


def db(ratio):
    return 10 * np.log10(ratio)


def sinr_of(links, rows):
    return burst_sinr(links, ARRAY, *bursts(rows))


def test_the_array_has_its_peak_nulls_and_steps():
    assert steer(np.sin(np.radians(-20.4)), 1.0) == pytest.approx(np.sin(np.radians(-20)))
    assert steer(np.sin(np.radians(23)), 5.0) == pytest.approx(np.sin(np.radians(25)))
    gains = [array_gain(ARRAY.table, sine, 0.25) for sine in (0.25, 0.75, -0.25, -0.75, 0.0)]
    assert gains == pytest.approx([4, 0, 0, 0, 1.7071], abs=1e-3)
    single = steered_array(scenario(antenna__elements=1).settings)
    assert (single.table == 1).all()


def test_by_hand_with_a_silent_sector_and_an_angle_across_180_degrees(tmp_path):
    """Sector 0 serves a terminal 700 m east. Sector 1, 700 m farther east, faces -170°, so it sees
    that terminal at +180°, 10° off. Its own terminal lies at -150°. Sector 2 is silent."""
    sites = [(0, 0, 90), (1400, 0, 260), (700, 900, 180)]
    places = [(700 - 1e-3, 0), (1400 - 300 * np.cos(np.pi / 6), -150)]
    case = on_sites(
        tmp_path,
        sites,
        "x_m,y_m,azimuth",
        terminals__positions_file=table(tmp_path, "users.csv", "x_m,y_m", places),
        radio__shadowing_db=0,
    )
    links = World(case, 0).links(0)
    snr = 10 ** ((43 + 15 - 119.31 + 97) / 10)
    # u = sin(-10°) - sin(20°) = -0.51567, so the array gives sin²(2πu) / (4 sin²(πu / 2)).
    leak = 10 ** (-1.2 * (10 / 70) ** 2) * 0.0046039
    together = sinr_of(links, [(0, 0, 0, 0, 1), (0, 0, 1, 1, 0.5)])[0]
    assert db(together) == pytest.approx(db(4 * snr / (1 + 0.5 * snr * leak)), abs=0.1)
    apart = [(0, 0, 0, 0, 1), (0, 1, 1, 1, 1), (1, 0, 1, 1, 1)]
    assert db(sinr_of(links, apart)[0]) == pytest.approx(db(4 * snr), abs=0.01)


@pytest.mark.parametrize("elements", [1, 4, 8])
def test_equals_the_plain_reference(elements):
    case = scenario(layout__rings=1, antenna__elements=elements)
    world, rng = World(case, 0), np.random.default_rng(1)
    rows = [(*row[:4], rng.choice([0.25, 1])) for row in random_bursts(world, 0.6)]
    sinr = burst_sinr(world.links(0), steered_array(case.settings), *bursts(rows))
    error_db = abs(db(sinr / reference_sinr(world.links(0), rows, elements)))
    assert error_db.mean() < 0.01
    assert error_db.max() < 0.1


@pytest.mark.parametrize("near_sites", [19, 4])
def test_order_and_batching_change_no_bit(near_sites):
    world = World(scenario(radio__near_sites=near_sites, radio__far_sectors=10), 0)
    links, rng = world.links(0), np.random.default_rng(2)
    rows = np.array([(*row[:4], rng.random()) for row in random_bursts(world, 0.6, frames=4)])
    whole, order = sinr_of(links, rows), rng.permutation(len(rows))
    assert (sinr_of(links, rows[order]) == whole[order]).all()
    by_frame = [sinr_of(links, rows[rows[:, 0] == frame]) for frame in range(4)]
    assert (np.concatenate(by_frame) == whole).all()


def test_no_bursts():
    assert len(sinr_of(World(scenario(layout__rings=0), 0).links(0), [])) == 0


def test_a_terminal_that_does_not_hear_its_sector_gets_nothing():
    world = World(scenario(radio__near_sites=2, radio__far_sectors=0), 0)
    links = world.links(0)
    unheard = np.setdiff1d(np.arange(57), links.sector[0])[0]
    assert sinr_of(links, [(0, 0, unheard, 0, 1)]) == np.float32(MIN_SINR)


def test_the_far_field_of_217_sites_costs_under_a_tenth_of_a_db():
    large = {"layout__rings": 8, "terminals__per_sector": 2}
    exact, world = World(scenario(**large, radio__near_sites=217), 0), World(scenario(**large), 0)
    errors_db = {load: [] for load in (1, 0.6, 1 / 3)}
    for frame in (0, 68, 132, 196):
        for load, found in errors_db.items():
            rows = random_bursts(world, load, frames=1, seed=frame)
            found += db(
                sinr_of(world.links(frame), rows) / sinr_of(exact.links(frame), rows)
            ).tolist()
    for found in errors_db.values():
        assert abs(np.mean(found)) < 0.01
        assert 0 < np.sqrt(np.mean(np.square(found))) < 0.1


def test_the_rest_of_the_far_field_counts_with_the_mean_load():
    world = World(scenario(radio__near_sites=2, radio__far_sectors=0, antenna__elements=1), 0)
    links, array = world.links(0), steered_array(scenario(antenna__elements=1).settings)
    far = np.setdiff1d(np.arange(57), links.sector[0])[:18]
    rows = [(0, 0, 0, 0, 1), *((0, 0, sector, 9 * sector, 1) for sector in far)]
    expected = links.snr[0, 0] / (1 + links.far_snr[0] * 19 / 57)
    assert burst_sinr(links, array, *bursts(rows))[0] == pytest.approx(expected, rel=1e-5)
