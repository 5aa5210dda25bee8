import numpy as np
import pytest
from channel_cases import scenario, table
from outside_data import outside
from scipy import special, stats

from ifco.channel.fading import STEPS_PER_WAVELENGTH, fading_gains
from ifco.channel.multipath import multipath
from ifco.channel.streams import subkey
from ifco.channel.world import World

LIGHT_M_S = 299_792_458


class Faded:
    def __init__(self, preset="paper-mobile", subbands=13, drop=0, **overrides):
        self.case = scenario(preset, **{"terminals__antennas": 1, **overrides})
        self.world = World(self.case, drop)
        self.links, self.fading = self.world.links(0), self.world.fading(subbands)

    def __call__(self, terminal, sector, frame):
        rows = [np.array(a, np.int32).ravel() for a in np.broadcast_arrays(terminal, sector, frame)]
        return fading_gains(self.fading, self.links.sector, self.links.in_sight, *rows)

    def everywhere(self, frame):
        return self(*np.indices(self.links.sector.shape), frame)


def correlation(a, b):
    return np.corrcoef(a.ravel(), b.ravel())[0, 1]


@pytest.mark.parametrize(("antennas", "rice_db"), [(1, None), (2, None), (1, 9.0), (2, 3.0)])
def test_gains_follow_rayleigh_and_rice(antennas, rice_db):
    gains = Faded(terminals__antennas=antennas, radio__rice_factor_db=rice_db).everywhere(7).ravel()
    rice = 1e-9 if rice_db is None else 10 ** (rice_db / 10)
    theory = stats.ncx2(2 * antennas, 2 * antennas * rice, scale=0.5 / (rice + 1))
    assert gains.mean() == pytest.approx(antennas, rel=0.01)
    for share in (0.001, 0.01, 0.1, 0.5, 0.9, 0.99):
        assert abs(10 * np.log10(np.quantile(gains, share) / theory.ppf(share))) < 0.4


@pytest.mark.parametrize(("kmh", "carrier_hz"), [(3, 2e9), (30, 2e9), (120, 3.5e9), (120, 30e9)])
def test_correlation_over_time_is_clarkes(kmh, carrier_hz):
    faded = Faded(terminals__speed_kmh=kmh, radio__carrier_hz=carrier_hz, link__frame_s=0.0005)
    turns = kmh / 3.6 * carrier_hz / LIGHT_M_S * 0.0005
    start = 2_000_000_000
    first = faded.everywhere(start)
    for lag in {max(1, round(way / turns)) for way in (0.03, 0.1, 0.2, 0.38, 0.6, 1.1, 5, 50)}:
        theory = special.j0(2 * np.pi * turns * lag) ** 2
        assert correlation(first, faded.everywhere(start + lag)) == pytest.approx(theory, abs=0.03)


@pytest.mark.parametrize(("spread_s", "band_hz"), [(3e-8, 10e6), (3e-7, 10e6), (3e-7, 100e6)])
def test_correlation_over_frequency_is_that_of_an_exponential_profile(spread_s, band_hz):
    gains = Faded(radio__delay_spread_s=spread_s, radio__bandwidth_hz=band_hz).everywhere(0)
    for lag in (1, 2, 5, 12):
        theory = 1 / (1 + (2 * np.pi * lag * band_hz / 13 * spread_s) ** 2)
        assert correlation(gains[:, lag:], gains[:, :-lag]) == pytest.approx(theory, abs=0.04)


def test_one_link_fades_over_time_about_its_mean():
    gains = Faded()(5, 0, np.arange(20_000))
    assert gains.mean(axis=0) == pytest.approx(1, abs=0.06)
    assert gains.var() == pytest.approx(1, abs=0.1)


def test_terminals_sectors_drops_and_seeds_are_unrelated():
    gains = Faded().everywhere(3).reshape(513, 57, 13)
    assert abs(correlation(gains[1:], gains[:-1])) < 0.02
    assert abs(correlation(gains[:, 1:], gains[:, :-1])) < 0.02
    assert abs(correlation(gains, Faded(drop=1).everywhere(3))) < 0.02
    assert abs(correlation(gains, Faded(seed=99).everywhere(3))) < 0.02


def test_a_row_does_not_depend_on_the_others_or_on_what_was_asked_before():
    rows = np.random.default_rng(0).integers([[570], [57], [10**6]], size=(3, 200))
    together = Faded("itu-uma", terminals__antennas=2)(*rows)
    faded = Faded("itu-uma", terminals__antennas=2)
    alone = [faded(*row) for row in rows.T[::-1]]
    assert np.concatenate(alone[::-1]).tobytes() == together.tobytes()


def reference(faded, terminal, sector, frame):
    fading, links = faded.fading, faded.links
    seen = links.in_sight[terminal][links.sector[terminal] == sector].any()
    of_terminal = subkey(fading.key, terminal)
    drawn = fading.state[terminal, int(seen)], subkey(of_terminal, sector // 3 * 2) % 256
    of_link = subkey(of_terminal, 2 * sector + 1)
    parts = fading.tracks[fading.track[drawn]].reshape(2049, 2, -1)[..., : fading.subbands]
    track, rice = parts[:, 0] + 1j * parts[:, 1], float(fading.rice[drawn])
    way = 30 / 3.6 * frame * 0.005 * 2e9 / LIGHT_M_S

    def scattered(start, wavelengths):
        step = (start % 2**31 / 2**20 + wavelengths * STEPS_PER_WAVELENGTH) % 2048
        return np.array([np.interp(step, np.arange(2049), column) for column in track.T])

    direct = np.exp(2j * np.pi * way * np.cos(np.pi * (of_link % 65536) / 65536))
    fields = [
        rice**0.5 * direct
        + (scattered(s, way) + scattered(s >> 31, way * (1 + 2**0.5 / 200))) / 2**0.5
        for s in (subkey(of_link, 0), subkey(of_link, 1))
    ]
    return sum(abs(field) ** 2 for field in fields) / (rice + 1)


@pytest.mark.parametrize(("near_sites", "subbands"), [(19, 13), (4, 1), (4, 25)])
def test_the_kernel_agrees_with_a_plain_reference(near_sites, subbands):
    faded = Faded("itu-uma", subbands, terminals__antennas=2, radio__near_sites=near_sites)
    terminal = np.arange(0, 570, 5)
    sector = np.where(terminal % 2, faded.world.home_sector[terminal], terminal % 57)
    rows = np.array([terminal, sector, terminal * 3 - 20])
    expected = [reference(faded, *row) for row in rows.T.tolist()]
    assert faded(*rows) == pytest.approx(np.array(expected), abs=2e-3)


def test_links_in_sight_fade_less():
    faded = Faded("itu-uma")
    gains, seen = faded.everywhere(0), faded.links.in_sight.ravel()
    rice = 10 ** (np.random.default_rng(0).normal(9, 3.5, 10_000) / 10)
    assert gains[seen].var() == pytest.approx(np.mean((2 * rice + 1) / (rice + 1) ** 2), abs=0.03)
    assert gains[~seen].var() == pytest.approx(1, abs=0.03)


def test_without_fading_the_antennas_gain_is_left():
    assert (Faded(radio__fading=False, terminals__antennas=2).everywhere(4) == 2).all()


def test_indoor_terminals_walk_and_may_keep_their_place():
    walking = {"terminals__indoor_speed_kmh": 3.0, "terminals__placement": "area"}
    faded, kept = (
        Faded("itu-sma", **walking),
        Faded("itu-sma", **walking, terminals__keep_place=True),
    )
    kmh = faded.fading.doppler / 0.005 / 2e9 * LIGHT_M_S * 3.6
    assert set(kmh.round(6)) == {3, 90}
    assert (kmh < 4).mean() == pytest.approx(0.5, abs=0.06)
    moved_m = np.hypot(*(faded.world.links(4).xy_m - faded.links.xy_m).T)
    assert np.isclose(moved_m, kmh / 3.6 * 0.02).mean() > 0.98
    assert (kept.world.links(400).xy_m == kept.links.xy_m).all()
    assert (kept.fading.doppler == faded.fading.doppler).all()


def test_a_traced_terminal_fades_at_its_mean_speed(tmp_path):
    rows = [("a", 0, 100, 50), ("a", 1, 110, 50), ("a", 4, 110, 100), ("b", 0, 200, 50)]
    path = table(tmp_path, "trace.csv", "name,time_s,x_m,y_m", rows)
    faded = Faded(terminals__trace_file=path)
    assert faded.fading.doppler / 0.005 / 2.5e9 * LIGHT_M_S == pytest.approx([15, 0])


def test_the_itu_tables_are_those_of_imtaphy():
    path = outside("lte-nr/m2135_large_scale_parameters.csv")
    for row in np.genfromtxt(path, delimiter=",", names=True, dtype=None):
        if row["scenario"].endswith("Ma"):
            radio = scenario(f"itu-{row['scenario'].lower()}").settings.radio
            seen = row["state"] == "LoS"
            state = multipath(radio)[int(seen)]
            assert state.log10_spread_s == (row["DS_mu"], row["DS_sigma"])
            assert state.rice_db == ((row["KF_mu"], row["KF_sigma"]) if seen else (-np.inf, 0))
