import numpy as np
import pytest
from channel_cases import scenario, snr_db_at

from ifco.channel.network import build_network
from ifco.channel.shadowing import FieldReader, SiteFields

PLACES = np.random.default_rng(0).uniform(-3000, 3000, (6000, 2))


def shadowing_db(xy_m, **overrides):
    """(places, sites)"""
    flat = snr_db_at(scenario(**overrides | {"radio__shadowing_db": 0}), xy_m)
    return flat - snr_db_at(scenario(**overrides), xy_m)


def unit_fields(site_correlation=0.0, **overrides):
    network = build_network(scenario(**overrides))
    fields = SiteFields(np.random.default_rng(1), network, 50.0, site_correlation)
    sites = np.arange(network.sites, dtype=np.int32)[None]
    return fields, lambda xy_m: FieldReader(fields, sites, len(xy_m)).at(xy_m)


def test_spread_and_correlation_between_sites():
    values = shadowing_db(PLACES)
    np.testing.assert_allclose(values[:, 0::3], values[:, 2::3], atol=1e-3)
    sites = values[:, ::3]
    assert sites.mean() == pytest.approx(0, abs=0.5)
    assert sites.std(axis=0) == pytest.approx(8, abs=0.5)
    assert np.mean(abs(sites) > 16) == pytest.approx(0.0455, abs=0.01)
    assert np.corrcoef(sites.T)[np.triu_indices(19, 1)] == pytest.approx(0.5, abs=0.08)


def test_settings_reach_the_field():
    settings = {
        "radio__shadowing_db": 3,
        "radio__shadowing_site_correlation": 0,
        "radio__shadowing_halving_m": 20,
    }
    here, there = np.split(
        shadowing_db(np.vstack([PLACES, np.add(PLACES, (20, 0))]), **settings), 2
    )
    assert here.std() == pytest.approx(3, abs=0.1)
    assert np.corrcoef(here[:, ::3].T)[np.triu_indices(19, 1)] == pytest.approx(0, abs=0.07)
    assert np.corrcoef(here.ravel(), there.ravel())[0, 1] == pytest.approx(0.5, abs=0.03)


@pytest.mark.parametrize("wrap", [True, False])
def test_correlation_halves_every_50_m_in_every_direction(wrap):
    _, read = unit_fields(layout__wrap_around=wrap)
    here = read(PLACES).ravel()
    for step_m in [(8, 3), (0, 25), (50, 0), (0, 50), (-35, 35), (60, 80), (400, 0)]:
        correlation = np.corrcoef(here, read(PLACES + step_m).ravel())[0, 1]
        assert correlation == pytest.approx(0.5 ** (np.hypot(*step_m) / 50), abs=0.03)


def test_no_variance_is_lost_between_grid_points():
    fields, read = unit_fields()
    points = (PLACES @ fields.to_grid.T).round()
    for within in [(0, 0), (0.5, 0), (1 / 3, 1 / 3), (2 / 3, 2 / 3)]:
        xy_m = (points + within) @ np.linalg.inv(fields.to_grid).T
        assert read(xy_m).var() == pytest.approx(read(PLACES).var(), abs=0.015)
        assert read(xy_m).var() == pytest.approx(1, abs=0.06)


def test_the_field_is_continuous():
    _, read = unit_fields()
    line = np.linspace((-200.0, -130.0), (200.0, 170.0), 5000)
    assert abs(np.diff(read(line), axis=0)).max() < 0.05


@pytest.mark.parametrize("rings", [0, 1, 2, 8])
def test_periodic_under_wrap_around(rings):
    _, read = unit_fields(0.5, layout__rings=rings)
    shift = complex(*build_network(scenario(layout__rings=rings)).wrap_shift_m)
    for turned in shift * np.exp(1j * np.pi / 3 * np.arange(6)):
        moved = read(np.add(PLACES[:50], (turned.real, turned.imag)))
        np.testing.assert_allclose(moved, read(PLACES[:50]), atol=1e-4)


def test_all_sites_of_a_large_network_are_independent_in_little_memory():
    fields, read = unit_fields(layout__rings=12)
    correlation = np.corrcoef(read(PLACES[:3000]).T)
    assert abs(correlation[np.triu_indices(469, 1)]).max() < 0.15
    assert fields.grid.nbytes < 10e6


def test_a_cell_smaller_than_the_halving_distance_keeps_its_variance():
    network = build_network(
        scenario(layout__rings=1, layout__site_distance_m=20, terminals__min_distance_m=1)
    )
    sites = np.arange(7, dtype=np.int32)[None]
    fields = (SiteFields(np.random.default_rng(seed), network, 50.0, 0.0) for seed in range(300))
    values = [FieldReader(field, sites, 1).at(PLACES[:1]) for field in fields]
    assert np.var(values) == pytest.approx(1, abs=0.1)
