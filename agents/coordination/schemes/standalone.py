"""The strong rivals, `soft-reuse` and `local`. Their sites tell each other nothing."""

from typing import TYPE_CHECKING

import numpy as np

from ifco.agents.coordination.pattern import Offers, PatternScheme, Values
from ifco.agents.coordination.reports import Reports
from ifco.agents.coordination.scheme import Allocation, Site
from ifco.agents.coordination.schemes.reuse import BANDS
from ifco.scenarios.schema import Settings

if TYPE_CHECKING:
    from ifco.channel.network import Network

LEAST_POWER = 1e-3
LOCAL_LOAD = 0.2
"""The mean power at which `local` takes other sites to send."""


class _Standalone(PatternScheme):
    """Greedy traffic wants more fairness and a finer pattern; files want quick learning."""

    def __init__(self, settings: Settings, network: "Network", alpha: float | None) -> None:
        super().__init__(settings, network)
        greedy = settings.traffic.model == "greedy"
        self.alpha = (3.0 if greedy else 1.0) if alpha is None else alpha
        self._frames = settings.link.feedback_frames * (2 if greedy else 1)

    def _interference(self, reports: Reports, snr: Values) -> Values:
        """Over each terminal's signal: noise, and (n, x) `snr` sent through random beams."""
        array = self.steered_array
        signal = np.maximum(reports.serving_snr * array.table[0], 1e-9)
        return np.asarray((1 + array.mean_gain * snr) / signal[:, None], np.float64)

    def _foreign_snr(self, site: Site) -> Values:
        """(n, m) `snr` of the sectors of other sites."""
        reports = site.reports
        foreign = self.network.sector_site[reports.sector] != site.index
        return np.asarray(reports.snr * foreign, np.float64)


class SoftReuse(_Standalone):
    """Every sector sends on all three bands, and more strongly on its own."""

    gives_permits = True

    def __init__(self, settings: Settings, network: "Network") -> None:
        super().__init__(settings, network, settings.scheme.soft_reuse_alpha)
        self.partitions = BANDS
        mask = np.where(np.eye(BANDS), 10 ** (settings.scheme.soft_reuse_boost_db / 10), 1.0)
        self._mask = np.tile(mask / mask.mean(), self._frames)

    def allocate(self, site: Site, frame: int, seed: int) -> Allocation:
        """With permits, everyone may use every band: the CQIs tell who gains from which."""
        if self.permitting:
            return Allocation(permits=self._mask[self.network.sector_band[site.reports.serving]])
        return super().allocate(site, frame, seed)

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

    def offers(self, site: Site) -> Offers:
        reports, scheme, array = site.reports, self.settings.scheme, self.steered_array
        sinr_db = reports.geometry_db + 10 * np.log10(array.table[0] / array.mean_gain)
        cut_db = scheme.local_power_slope * np.maximum(sinr_db - scheme.local_full_power_db, 0)
        power = np.maximum(10 ** (-cut_db / 10), LEAST_POWER)
        snr = self._foreign_snr(site).sum(axis=1) + reports.far_snr
        interference = self._interference(reports, LOCAL_LOAD * snr[:, None])
        return Offers(
            interference.repeat(self._frames * self.partitions, axis=1),
            self.crosstalk(reports),
            power[:, None, None],
        )
