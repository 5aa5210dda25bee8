"""The strong rivals, `soft-reuse` and `local`. Their sites tell each other nothing."""

from typing import TYPE_CHECKING

import numpy as np

from ifco.agents.coordination.pattern import Offers, PatternScheme, Values
from ifco.agents.coordination.reports import Reports
from ifco.agents.coordination.scheme import Site
from ifco.agents.coordination.schemes.reuse import BANDS
from ifco.scenarios.schema import Settings

if TYPE_CHECKING:
    from ifco.channel.network import Network

FULL_POWER_DB, POWER_SLOPE = 2.0, 0.6
LEAST_POWER = 1e-3
LOCAL_LOAD = 0.2
"""The mean power at which `local` takes other sites to send."""


class _Standalone(PatternScheme):
    """Greedy traffic wants more fairness and a finer pattern; files want quick learning."""

    gives_permits = True

    def __init__(self, settings: Settings, network: "Network", alpha: float | None) -> None:
        super().__init__(settings, network)
        greedy = settings.traffic.model == "greedy"
        self.alpha = (3.0 if greedy else 1.0) if alpha is None else alpha
        self._frames = settings.link.feedback_frames * (2 if greedy else 1)
        if self.permitting:
            self._frames = 1
            self.scheduler_alpha = self.scheduler_alpha if alpha is None else alpha

    def _interference(self, reports: Reports, snr: Values) -> Values:
        """Over each terminal's signal: noise, and (n, x) `snr` sent through random beams."""
        array = self.steered_array
        signal = np.maximum(reports.serving_snr * array.table[0], 1e-9)
        return np.asarray((1 + array.mean_gain * snr) / signal[:, None], np.float64)

    def _foreign_snr(self, site: Site) -> Values:
        """(n, m) `snr` of the sectors of other sites."""
        reports = site.reports
        foreign = self.network.sector_site[reports.sector] != site.index
        if self.permitting:  # Each transceiver chooses on its own.
            foreign = reports.sector != reports.serving[:, None]
        return np.asarray(reports.snr * foreign, np.float64)


class SoftReuse(_Standalone):
    """Every sector sends on all three bands, and more strongly on its own."""

    def __init__(self, settings: Settings, network: "Network") -> None:
        super().__init__(settings, network, settings.scheme.soft_reuse_alpha)
        self.partitions = BANDS
        mask = np.where(np.eye(BANDS), 10 ** (settings.scheme.soft_reuse_boost_db / 10), 1.0)
        self._mask = np.tile(mask / mask.mean(), self._frames)

    def offers(self, site: Site) -> Offers:
        reports, band = site.reports, self.network.sector_band
        snr = np.einsum("km,kmc->kc", self._foreign_snr(site), self._mask[band[reports.sector]])
        interference = self._interference(reports, snr + reports.far_snr[:, None])
        power = self._mask[band[reports.serving], :, None]
        return Offers(interference, self.crosstalk(reports), power)


class Local(_Standalone):
    """Reuse 1 with fractional power control, in which a site's sectors avoid each other."""

    def __init__(self, settings: Settings, network: "Network") -> None:
        super().__init__(settings, network, settings.scheme.local_alpha)
        full_power_db, slope = FULL_POWER_DB, POWER_SLOPE
        if self.permitting and settings.traffic.model != "greedy":
            # Files are over sooner at full speed, so only power that adds no rate is taken off.
            grid_db = np.arange(-10.0, 40.0)
            rate = self.rate_curve().bps(10 ** (grid_db / 10))
            full_power_db, slope = float(grid_db[np.argmax(rate >= 0.99 * rate[-1])]), 1.0
        stated = settings.scheme.local_full_power_db, settings.scheme.local_power_slope
        self._full_power_db = full_power_db if stated[0] is None else stated[0]
        self._slope = slope if stated[1] is None else stated[1]

    def offers(self, site: Site) -> Offers:
        reports, array = site.reports, self.steered_array
        sinr_db = reports.geometry_db + 10 * np.log10(array.table[0] / array.mean_gain)
        cut_db = self._slope * np.maximum(sinr_db - self._full_power_db, 0)
        power = np.maximum(10 ** (-cut_db / 10), LEAST_POWER)
        snr = self._foreign_snr(site).sum(axis=1) + reports.far_snr
        interference = self._interference(reports, LOCAL_LOAD * snr[:, None])
        return Offers(
            interference.repeat(self._frames * self.partitions, axis=1),
            self.crosstalk(reports),
            power[:, None, None],
        )
