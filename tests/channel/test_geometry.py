import networkx as nx
import numpy as np
import pytest
from channel_cases import scenario
from outside_data import outside

from ifco.channel.geometry import Bearings
from ifco.channel.network import build_network


def seen(network, xy_m):
    everything = np.arange(network.sectors, dtype=np.int32)[None]
    return Bearings(network, everything, len(xy_m)).at(np.array(xy_m, float))


def copies(network):
    """The shifts to the layout itself and to three rings of its copies."""
    shift = complex(*(network.wrap_shift_m or (0, 0)))
    steps = np.arange(-3, 4)
    return (steps[:, None] * shift + steps * shift * np.exp(1j * np.pi / 3)).ravel()


def sionna(name):
    return np.loadtxt(outside(f"wraparound/sionna_{name}.csv"), delimiter=",", skiprows=1)


def test_wrapped_distances_equal_sionnas_to_a_millimetre():
    probes, network = sionna("wrap_distances"), build_network(scenario())
    distance_m, _, _ = seen(network, probes[:, :2])
    assert np.sort(distance_m[:, ::3], axis=1) == pytest.approx(probes[:, 2:], abs=1e-3)
    assert sorted(network.site_xy_m.round(3).tolist()) == sorted(sionna("sites").round(3).tolist())


def test_orientation():
    network = build_network(scenario())
    assert network.site_xy_m[:3].ravel() == pytest.approx([0, 0, 1212.436, 700, 0, 1400], abs=1e-3)
    assert network.wrap_shift_m == pytest.approx((6062.178, 700), abs=1e-3)
    assert network.sector_azimuth_deg[3:6].tolist() == [30, 150, 270]
    assert network.sector_band[3:6].tolist() == [0, 1, 2]


@pytest.mark.parametrize("wrap", [True, False])
@pytest.mark.parametrize("rings", [0, 1, 2, 4])
def test_distances_and_angles_come_from_the_nearest_copy(rings, wrap):
    network = build_network(scenario(layout__rings=rings, layout__wrap_around=wrap))
    assert network.sites == [1, 7, 19, 37, 61][rings]
    xy_m = np.random.default_rng(rings).uniform(-1, 1, (60, 2)) * 1400 * (rings + 1)
    site = network.site_xy_m[network.sector_site] @ [1, 1j]
    offsets = (xy_m @ [1, 1j])[:, None, None] - site[:, None] - copies(network)
    nearest = np.take_along_axis(offsets, abs(offsets).argmin(2)[..., None], 2)[..., 0]
    angle = np.angle(nearest * np.exp(-1j * np.radians(network.sector_azimuth_deg)))
    distance_m, azimuth_deg, sine = seen(network, xy_m)
    np.testing.assert_allclose(distance_m, abs(nearest), atol=5e-3)
    np.testing.assert_allclose(azimuth_deg, np.degrees(angle), atol=1e-3)
    np.testing.assert_allclose(sine, np.sin(angle), atol=2e-5)


@pytest.mark.parametrize("wrap", [True, False])
@pytest.mark.parametrize("rings", [0, 1, 2, 4])
def test_hops_are_shortest_paths_between_adjacent_sites(rings, wrap):
    network = build_network(scenario(layout__rings=rings, layout__wrap_around=wrap))
    distance_m, _, _ = seen(network, network.site_xy_m)
    adjacent = nx.from_numpy_array(abs(distance_m[:, ::3] - 1400) < 1)
    assert (network.site_hops == nx.floyd_warshall_numpy(adjacent, weight=None)).all()
    assert network.site_hops.max() == (rings if wrap else 2 * rings)


def test_a_terminal_at_the_foot_of_a_mast_is_finite():
    distance_m, azimuth_deg, sine = seen(build_network(scenario(layout__rings=0)), [(0, 0)])
    assert (distance_m == 1).all()
    assert np.isfinite([azimuth_deg, sine]).all()
