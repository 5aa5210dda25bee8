"""The answers to the page's questions about one drop. Arrays go as float32 in base64."""

import base64
import itertools
from collections import defaultdict
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ifco.agents.recorder import bins
from ifco.agents.wire.rows import Rows
from ifco.channel.areas import sector_areas
from ifco.tools.console.text import printable
from ifco.tools.live.viewer.reel import BURSTS, SINR_CDB
from ifco.tools.live.viewer.scene import Scene

Answer = dict[str, Any]
INTERFERERS = 5


def packed(values: ArrayLike) -> Answer:
    return {"float32": base64.b64encode(np.asarray(values, "<f4").tobytes()).decode()}


class DropView:
    def __init__(self, scene: Scene, barred: str | None) -> None:
        """`barred` says why interferers may not be computed, if they may not."""
        self._scene, self._barred = scene, barred
        self.reel = reel = scene.reel
        settings = reel.settings
        self._frame_s, self._edges = settings.link.frame_s, np.array(reel.edges)
        length = reel.edges[-1] - reel.edges[-2]
        wanted = (max(round(settings.frames(s) / length), 1) for s in (0, 1, settings.window_s))
        self.spans = list(wanted)
        """The moments that an average may cover."""
        self._spans_s = [span * length * self._frame_s for span in self.spans]
        self.resources = scene.subbands or reel.setup.partitions
        self._edge_bps: defaultdict[int, list[float]] = defaultdict(list)

    def layout(self) -> Answer:
        """All that stays the same in a drop."""
        network, settings = self._scene.network, self.reel.settings
        areas = sector_areas(network, 0)
        return {
            "terminals": list(map(printable, self.reel.setup.terminal_names)),
            "sites": list(map(printable, network.site_names)),
            "site_xy_m": network.site_xy_m.tolist(),
            "site_counted": network.site_counted.tolist(),
            "outlines_m": [outline.round(1).tolist() for outline in network.site_outline_m],
            "sector_site": network.sector_site.tolist(),
            "azimuth_deg": network.sector_azimuth_deg.tolist(),
            "wedges_m": areas.corners_m.round(1).tolist(),
            "antenna": {
                name: getattr(settings.antenna, name)
                for name in (
                    "elements",
                    "spacing_wavelengths",
                    "beamwidth_deg",
                    "max_attenuation_db",
                )
            },
            "partitions": self.reel.setup.partitions,
            "subbands": self._scene.subbands,
            "frames": self.reel.shown_frames,
            "times_s": (self._edges[1:] * self._frame_s).tolist(),
            "warmup_s": settings.warmup_frames * self._frame_s,
            "spans_s": self._spans_s,
        }

    def course(self, count: int, span: int) -> Answer:
        """The network up to so many moments: in each bin, and averaged over `span` of them."""
        total_bits = 8 * self.reel.totals[: count + 1, bins.COUNTED_BYTES].sum(axis=1)
        updates = self.reel.update_frame[:count]
        overall, frames = self.reel.totals[count], self._edges[count]
        return {
            "aggregate_bps": [
                packed(
                    _trailing(total_bits, n)
                    / _trailing(self._edges[: count + 1], n)
                    / self._frame_s
                )
                for n in (1, span)
            ],
            "edge_bps": [packed(self._edge(count, n)) for n in (1, span)],
            "updates_s": packed(updates[updates >= 0] * self._frame_s),
            "usual_bps": _usual(self._rates_bps(overall, frames)),
            "usual_db": _usual(_sinr_db(overall)),
        }

    def _edge(self, count: int, span: int) -> list[float]:
        known = self._edge_bps[span]
        for moment in range(len(known), count):
            known.append(bins.edge_bps(*self._sums(moment, span), self._frame_s))
        return known[:count]

    def _sums(self, moment: int, span: int) -> tuple[NDArray[np.int64], int]:
        end, first, totals = moment + 1, max(moment + 1 - span, 0), self.reel.totals
        return totals[end] - totals[first], self.reel.edges[end] - self.reel.edges[first]

    def _rates_bps(self, sums: NDArray[np.int64], frames: Any) -> NDArray[np.float64]:
        return bins.rates_bps(sums[bins.BYTES], sums[bins.FRAMES], frames, self._frame_s)

    def moment(self, moment: int, span: int, resource: int) -> Answer:
        sums, frames = self._sums(moment, span)
        bursts = self._scene.bursts(moment, resource)
        return {
            "xy_m": packed(self._scene.xy_m(moment + 1)[moment]),
            "sector": packed(self.reel.sector[moment]),
            "rate_bps": packed(self._rates_bps(sums, frames)),
            "sinr_db": packed(_sinr_db(sums)),
            "beams": {
                **{name: packed(bursts[name]) for name in ("sector", "terminal", "power")},
                "steering_deg": packed(self._scene.steering_deg(moment, bursts)),
            },
        }

    def terminal(self, terminal: int, count: int, moment: int, span: int, resource: int) -> Answer:
        totals, edges = self.reel.totals[: count + 1, :, terminal], self._edges[: count + 1]
        sums = [(_trailing(totals, n).T, _trailing(edges, n)) for n in (1, span)]
        sector = self.reel.sector[:count, terminal]
        bursts = self._scene.bursts(moment, resource)
        known = not self._barred and sector[moment] >= 0
        return {
            "number": terminal,
            "rate_bps": [packed(self._rates_bps(*it)) for it in sums],
            "sinr_db": [packed(_sinr_db(counts)) for counts, _ in sums],
            "sector": packed(sector),
            "xy_m": packed(self._scene.xy_m(count)[:, terminal]),
            "nearest_burst": self._nearest_burst(terminal, count, moment),
            "barred": self._barred,
            **(self._hearing(terminal, moment, bursts) if known else {}),
        }

    def _hearing(self, terminal: int, moment: int, bursts: Rows) -> Answer:
        level = self._scene.over_noise(moment, bursts, terminal)
        own = np.flatnonzero(bursts["terminal"] == terminal)[:1]
        # During a handover, the last bursts still come from the old sector.
        sector = int([*bursts["sector"][own], self.reel.sector[moment, terminal]][0])
        others = np.flatnonzero((bursts["sector"] != sector) & (level > 0))
        strongest = others[np.argsort(-level[others])[:INTERFERERS]]
        sectors, total = bursts["sector"][strongest].tolist(), float(level[others].sum())
        own_offset_m, *offsets_m = self._scene.offsets_m(moment, terminal, [sector, *sectors])
        server: Answer = {"offset_m": own_offset_m}
        for row in own[level[own] > 0]:
            server["power_db"] = _db(bursts["power"][row])
            server["over_noise_db"] = _db(level[row])
            server["sinr_db"] = _db(level[row] / (1 + total))
        interferers = [
            {"sector": it, "offset_m": way_m, "over_noise_db": _db(heard), "share": heard / total}
            for it, way_m, heard in zip(sectors, offsets_m, level[strongest].tolist(), strict=True)
        ]
        return {"server": server, "interferers": interferers}

    def _nearest_burst(self, terminal: int, count: int, moment: int) -> list[int] | None:
        """The moment and the resource, at best before this one."""
        for at in itertools.chain(range(moment, -1, -1), range(moment + 1, count)):
            sent = self.reel.sent[at]
            if len(resources := sent["partition"][sent["terminal"] == terminal]):
                return [at, int(resources[0])]
        return None


def _trailing(totals: NDArray[np.int64], span: int) -> NDArray[np.int64]:
    """From sums up to each edge, those over the last `span` bins, or over as many as there are."""
    return totals[1:] - totals[np.maximum(np.arange(1, len(totals)) - span, 0)]


def _sinr_db(sums: NDArray[np.int64]) -> NDArray[np.float64]:
    return np.where(sums[BURSTS], sums[SINR_CDB] / 100 / np.maximum(sums[BURSTS], 1), np.nan)


def _usual(values: NDArray[np.float64]) -> list[float] | None:
    """The range of a colour scale, which a few terminals do not stretch."""
    values = values[~np.isnan(values)]
    return np.quantile(values, [0.02, 0.98]).tolist() if len(values) else None


def _db(linear: Any) -> float:
    return float(10 * np.log10(linear))
