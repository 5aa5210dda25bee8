"""Settings that are each valid, but together would overflow a message or the memory."""

import pytest

from ifco.agents.system import check
from ifco.scenarios.checks import oversizes
from ifco.scenarios.errors import InputError
from ifco.scenarios.loader import load

CROWD = {"x_m": 200, "y_m": 100, "radius_m": 50, "terminals": 5000}
FLOOD = {"traffic.model": "files", "traffic.file_bytes": 1500, "traffic.rate_bps": 1e9}


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        ({"layout.rings": 30, "radio.near_sites": 3000}, "radio.near_sites.* 630,964,161 paths"),
        ({"duration_s": 600, "window_s": 0.005}, "window_s.* 61,560,000 windows"),
        (FLOOD, "traffic.file_bytes.* 417 files per frame"),
        ({"terminals.hotspots": [CROWD]}, "5,027 of them start at site .0."),
        ({"terminals.per_sector": 400}, "22,800 of them.* too many to coordinate"),
    ],
)
def test_what_cannot_fit_is_refused_before_it_runs(overrides, cause):
    with pytest.raises(InputError, match=cause):
        check(load("paper-mobile", overrides))


def test_sector_numbers_stay_within_what_a_report_can_hold():
    settings = load("paper-mobile").settings
    assert not list(oversizes(settings, 3000, 18_000, 100_000))
    ((keys, cause),) = oversizes(settings, 3000, 2**15, 100)
    assert keys == ("layout.sites_file",)
    assert "32,768 sectors" in cause
