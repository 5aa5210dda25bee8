"""The schemes `soft-reuse`, `local` and `priced`, against plain references and in small runs."""

import ast
import itertools
import shutil
from pathlib import Path

import numpy as np
import pytest
from coordination_cases import measured, scheme_named, site_of
from tiny import Transcript, tiny

import ifco
from ifco.agents.coordination import pattern
from ifco.agents.coordination.schemes import priced
from ifco.agents.wire.messages import Grants
from ifco.scenarios.loader import load

FILES = {"traffic.model": "files", "traffic.rate_bps": 600e3, "traffic.file_bytes": 30_000}
MOVING = {"terminals.association": "best-server", "terminals.speed_kmh": 200.0}
COARSE = {"terminals.report_error_db": 2, "terminals.report_sectors": 8}
SMALL = measured(overrides=(("layout.rings", 1), ("terminals.per_sector", 3)))


def plain_rates(scheme, reports, served, power):
    """(n,) mean rates under a network's (sectors, colours) pattern, and (n, colours) 1 / SINR."""
    array, rows = scheme.steered_array, np.arange(len(reports))
    beam = array.beam(reports.serving_sine)
    heard = reports.snr[:, :, None] * array.gain(reports.sine[:, :, None], beam[served]) * power
    heard[rows, reports.serving] = 0
    inverse = (1 + heard.sum(axis=1)) / (reports.serving_snr * array.table[0])[:, None]
    own = (served[reports.serving] == rows[:, None]) * power[reports.serving]
    return ifco.RateCurve(scheme.share_table).bps(own / inverse).mean(axis=1), inverse


def utility(scheme, rates):
    return rates - scheme.knee**2 / (rates + priced.FLOOR_SHARE)


def test_a_price_is_the_utility_that_other_sites_lose():
    network, reports = SMALL
    scheme, random = scheme_named("priced", network), np.random.default_rng(1)
    served = 3 * np.arange(21)[:, None] + random.integers(3, size=(21, 4))
    power = random.choice([0.1, 1.0], served.shape)
    interference, price = scheme._assess(reports, served, power)
    for row, colour, level in itertools.product(range(0, 63, 5), (0, 3), (0, 2)):
        sector = reports.serving[row]
        foreign = network.sector_site != network.sector_site[sector]
        _, expected = plain_rates(scheme, reports, served, power * foreign[:, None])
        assert interference[row] == pytest.approx(expected[row], rel=1e-3)
        outcomes = []
        for sent in (0, 10 ** (-0.4 * level)):
            trial, trial_power = served.copy(), power.copy()
            trial[sector, colour], trial_power[sector, colour] = row, sent
            rates, _ = plain_rates(scheme, reports, trial, trial_power)
            outcomes.append(4 * utility(scheme, rates)[foreign[reports.serving]].sum())
        # Faint interferers pay nothing.
        assert price[row, colour, level] == pytest.approx(
            outcomes[0] - outcomes[1], rel=0.1, abs=0.1
        )
    assert price.mean() > 1


def test_a_site_ends_where_no_single_change_raises_its_utility_less_prices(monkeypatch):
    monkeypatch.setattr(pattern, "LOYALTY", 1.0)
    network, reports = SMALL
    scheme, own = scheme_named("priced", network), reports[np.arange(9)]
    powers, random = np.array([1, 0.1]), np.random.default_rng(2)
    price = random.random((9, 16, 2))
    noise = np.repeat(0.25 / own.serving_snr[:, None], 16, axis=1)
    offers = ifco.Offers(noise, scheme.crosstalk(own), powers, price)
    terminal, level = np.full((3, 16), -1), np.zeros((3, 16), np.int64)
    for _ in range(5):
        scheme.share_out(own.serving, offers, terminal, level)

    def net(terminal, level):
        served, power = np.zeros((21, 16), int), np.zeros((21, 16))
        served[:3], power[:3] = terminal, powers[level] * (terminal >= 0)
        paid = price[terminal, np.arange(16), level][terminal >= 0].sum()
        return 16 * utility(scheme, plain_rates(scheme, own, served, power)[0]).sum() - paid

    reached = net(terminal, level)
    assert set(terminal.ravel()) >= set(range(9))
    assert set(level.ravel()) == {0, 1}
    for sector, colour, member, step in itertools.product(range(3), range(16), range(4), (0, 1)):
        other, other_level = terminal.copy(), level.copy()
        other[sector, colour] = 3 * sector + member if member < 3 else -1
        other_level[sector, colour] = step
        assert net(other, other_level) < reached + 0.05  # The search's utility is approximate.


@pytest.mark.parametrize("name", ["soft-reuse", "local"])
def test_a_pattern_keeps_its_colours_when_one_terminal_falls_idle(name):
    network, reports = measured()
    scheme = scheme_named(name, network)
    before = scheme.allocate(site_of(scheme, reports, 0), 0, 0).terminal
    after = scheme.allocate(site_of(scheme, reports[np.arange(1, 513)], 0), 0, 0).terminal + 1
    assert (after == before)[before > 0].mean() > 0.85


def test_soft_reuse_boosts_the_own_band_at_the_same_mean_power():
    network, reports = measured()
    scheme = scheme_named("soft-reuse", network, soft_reuse_boost_db=10 * np.log10(4))
    allocation = scheme.allocate(site_of(scheme, reports, 0), 0, 0)
    sends = allocation.terminal >= 0
    assert allocation.power[sends] == pytest.approx(np.tile(0.5 + 1.5 * np.eye(3), 4)[sends])


def test_local_takes_power_from_strong_terminals():
    network, reports = measured()
    scheme = scheme_named("local", network, local_full_power_db=5.0, local_power_slope=0.5)
    site, array = site_of(scheme, reports, 0), scheme.steered_array
    sinr_db = site.reports.geometry_db + 10 * np.log10(4 / array.mean_gain)
    power_db = 10 * np.log10(scheme.offers(site).power.ravel())
    assert power_db == pytest.approx(np.minimum((5 - sinr_db) / 2, 0), abs=1e-4)
    assert power_db.min() < -3


@pytest.mark.parametrize("name", ["soft-reuse", "local", "priced"])
def test_a_sector_with_more_terminals_than_colours_serves_them_all(name):
    crowd = [{"x_m": 150.0, "y_m": 90.0, "radius_m": 40.0, "terminals": 60}]
    run = Transcript(tiny({"scheme.name": name, "terminals.hotspots": crowd, "duration_s": 0.2}))
    assert set(run.rows(Grants)["terminal"]) >= set(range(84, 144))


def test_priced_with_nobody_to_harm_gives_a_lone_terminal_every_colour():
    network, reports = SMALL
    scheme, lone = scheme_named("priced", network), reports[np.array([4])]
    colouring = scheme.colour(lone, 1)
    assert colouring.allowed.all()
    assert not colouring.hints["price"].any()


def test_priced_uses_public_names_alone_and_a_copy_gives_the_same_run(tmp_path):
    nodes = list(ast.walk(ast.parse(Path(priced.__file__).read_text("utf-8"))))
    modules = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    modules |= {name.name for node in nodes if isinstance(node, ast.Import) for name in node.names}
    assert {module for module in modules if module.startswith("ifco")} == {"ifco"}
    inherited = {*dir(ifco.PatternScheme), *vars(scheme_named("local", SMALL[0]))}
    used = {node.attr for node in nodes if isinstance(node, ast.Attribute)}
    assert {name for name in used & inherited if name.startswith("_")} == {"__init__"}
    copy = shutil.copy(priced.__file__, tmp_path / "copy.py")
    run = Transcript(tiny(FILES | MOVING | COARSE | {"scheme.name": f"{copy}:Priced"}))
    assert run.measurements.digest.startswith(DIGESTS["priced"][1])


DIGESTS = {
    "soft-reuse": ("01da3e63ec44", "0d32428946da"),
    "local": ("e0ab8bc92409", "25bd181d8adb"),
    "priced": ("c9ce2d9ebca6", "5f0731ffac9f"),
}


@pytest.mark.parametrize("name", DIGESTS)
def test_digests_are_pinned_whatever_the_step(name):
    cases = {}, FILES | MOVING | COARSE | {"execution.step_frames": 3}
    runs = [Transcript(tiny({"scheme.name": name, **case})) for case in cases]
    assert tuple(run.measurements.digest[:12] for run in runs) == DIGESTS[name]


def test_priced_beats_local_which_beats_reuse1_at_the_edge():
    def edge(name):
        run = Transcript(tiny({"scheme.name": name, "terminals.per_sector": 9, "duration_s": 1.0}))
        return np.quantile(run.measurements.window_throughputs_bps(), 0.05)

    assert edge("priced") > 1.1 * edge("local") > 1.5 * edge("reuse1")


@pytest.mark.parametrize(
    ("key", "reader"),
    [
        ("local_alpha", "local"),
        ("soft_reuse_boost_db", "soft-reuse"),
        ("priced_knee", "priced"),
        ("alpha", "utility"),
        ("power_step_db", "priced"),
    ],
)
def test_a_key_of_another_scheme_gets_a_warning(key, reader):
    assert not load("small", {"scheme.name": reader, f"scheme.{key}": 1.5}).warnings
    (warning,) = load("small", {"scheme.name": "reuse1", f"scheme.{key}": 1.5}).warnings
    assert warning.startswith(f"scheme.{key} has no effect while scheme.name is")
