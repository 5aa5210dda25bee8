"""A learner's view of power control. One class serves in training and as a scheme."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ifco.agents.coordination.reports import Reports
from ifco.agents.coordination.rules import RuleError
from ifco.agents.coordination.schemes.powers import PowerControl
from ifco.agents.coordination.schemes.reuse import BANDS

if TYPE_CHECKING:
    from gymnasium import Space

Sectors = NDArray[np.int32]
FEATURES = 12
QUANTILES = np.array([0.1, 0.5, 0.9])


class Policy(PowerControl):
    """Observes, acts and sets powers. An environment's caller takes the place of `act`.

    Each method gets the `sectors` that one agent controls: all of them, or those of one site.
    """

    per_site = False
    """Whether, as a scheme, it acts for each site alone, as under `parallel_env`."""

    def observation_space(self, sectors: Sectors) -> "Space[Any]":
        from gymnasium.spaces import Box

        return Box(-1, 1, (len(sectors) * FEATURES,), np.float32)

    def action_space(self, sectors: Sectors) -> "Space[Any]":
        from gymnasium.spaces import Box

        return Box(0, 1, (len(sectors) * self.partitions,), np.float32)

    def observe(self, reports: Reports, sectors: Sectors) -> Any:
        """Twelve numbers from -1 to 1 per sector, which docs/learning.md lists.

        Args:
            reports: Those of the terminals in these sectors, and of no others.
            sectors: Consecutive sector numbers.
        """
        position = reports.serving - sectors[0]
        count = np.bincount(position, minlength=len(sectors))
        features = np.zeros((len(sectors), FEATURES), np.float32)
        features[:, :BANDS] = self.network.sector_band[sectors, None] == np.arange(BANDS)
        features[:, 3] = count / (count + 10)
        features[:, 4] = np.bincount(position, reports.queued_bytes > 0, len(sectors))
        features[:, 4] /= np.maximum(count, 1)
        snr_db = 10 * np.log10(np.maximum(reports.serving_snr, 1e-6))
        rates = np.log10(np.maximum(reports.received_bps, 1) / 1e6) / 2
        values = np.array([snr_db / 60, reports.geometry_db / 30, rates]).clip(-1, 1)
        snr, features[:, 6:9], features[:, 9:12] = _quantiles(values, position, count)
        features[:, 5] = snr[:, 1]
        return features.ravel()

    def act(self, observation: Any, seed: int) -> Any:
        """The trained policy's action.

        Args:
            observation: From `observe`.
            seed: For any randomness.
        """
        raise NotImplementedError("to run as a scheme, a Policy must define act()")

    def to_powers(self, action: Any, sectors: Sectors) -> ArrayLike:
        """(sectors, partitions) linear powers. By default the action is these, cut to 0 to 1.

        Args:
            action: One from `action_space`.
            sectors: Consecutive sector numbers.
        """
        if np.size(action) != (size := len(sectors) * self.partitions):
            raise RuleError(f"the action is refused: it needs {size} powers, not {np.size(action)}")
        return np.clip(np.reshape(action, (len(sectors), self.partitions)), 0, 1)

    def powers(self, reports: Reports, seed: int) -> ArrayLike:
        views = self._views(self.per_site)
        seen = enumerate(self._observations(reports, views))
        return self._powers_of([self.act(it, seed ^ number) for number, it in seen], views)

    def _views(self, per_site: bool) -> list[Sectors]:
        """The sectors of each agent."""
        return self._site_sectors if per_site else [np.concatenate(self._site_sectors)]

    @cached_property
    def _site_sectors(self) -> list[Sectors]:
        site_of = self.network.sector_site
        return np.split(
            np.arange(len(site_of), dtype=np.int32), np.flatnonzero(np.diff(site_of)) + 1
        )

    def _observations(self, reports: Reports, views: list[Sectors]) -> list[Any]:
        serving = reports.serving
        return [self.observe(reports[(it[0] <= serving) & (serving <= it[-1])], it) for it in views]

    def _powers_of(self, actions: Sequence[Any], views: list[Sectors]) -> ArrayLike:
        return np.concatenate([self.to_powers(*pair) for pair in zip(actions, views, strict=True)])


def _quantiles(values: NDArray[Any], position: NDArray[Any], count: NDArray[Any]) -> NDArray[Any]:
    """(rows of `values`, sectors, 3) by rank, and 0 where a sector has no terminals."""
    # Values lie from -1 to 1, so that one sort orders them by sector, and then by size.
    ranked = np.zeros((len(values), len(position) + 1))
    ranked[:, :-1] = np.sort(values + 4 * position) - 4 * np.sort(position)
    rank = (count.cumsum() - count)[:, None] + (count[:, None] * QUANTILES).astype(np.intp)
    return ranked.take(np.where(count[:, None] > 0, rank, -1), axis=1)
