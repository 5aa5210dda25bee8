"""What the recorder measured in one drop."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ifco.agents.wire.arrays import pack_array, unpack_array

SINR_EDGES_DB = np.linspace(-30, 70, 401)
DELAY_EDGES_S = np.geomspace(1e-4, 1e5, 1801)
FILE_RATE_EDGES_BPS = np.geomspace(1e0, 1e9, 1801)


@dataclass(frozen=True)
class Measurements:
    """Counts cover the time after warm-up and the sites outside the border.

    The first and last bin of a histogram also hold what lies beyond them. A new field needs a
    default, which stands for it in drops that earlier versions stored.
    """

    drop: int
    complete: bool
    digest: str
    """SHA-256 of what each terminal received when, warm-up included."""
    frames: int
    """All simulated frames."""
    measured_frames: int
    frame_s: float
    partitions: int

    site_names: list[str]
    site_xy_m: NDArray[np.float64]
    """(sites, 2)"""
    site_counted: NDArray[np.bool_]
    """(sites,) False in the border."""
    sector_site: NDArray[np.int32]
    sector_azimuth_deg: NDArray[np.float64]
    """(sectors,) counter-clockwise from +x."""

    terminal_names: list[str]
    terminal_xy_m: NDArray[np.float64]
    """(terminals, 2) where each first was."""
    terminal_sector: NDArray[np.int32]
    """(terminals,) the first serving sector, or -1 for one that never came."""
    terminal_bytes: NDArray[np.int64]
    """(terminals,) IP bytes delivered."""
    terminal_frames: NDArray[np.int64]
    """(terminals,) frames for which each was present and counted."""
    window_bytes: NDArray[np.int64]
    """(windows, terminals) for whole windows; a drop shorter than a window is one window."""
    window_terminal_frames: NDArray[np.int64]
    """(windows, terminals) as `terminal_frames`."""
    window_frames: int

    profile_names: list[str]
    profile_bursts: NDArray[np.int64]
    """(profiles,) bursts sent, repeats included. Under 802.16e, each fills one partition."""
    attempt_bursts: NDArray[np.int64]
    """(transmissions,) bursts that were the first, second, ... transmission."""
    attempt_failures: NDArray[np.int64]
    sinr_counts: NDArray[np.int64]
    """Bursts in each bin of `SINR_EDGES_DB`."""

    virtual_frames: int
    """Virtual frames, summed over sites. The next three are sums over these."""
    unserved: int
    colours: int
    unproven: int
    virtual_frame: NDArray[np.int32]
    """(sectors, colours) the terminal granted each colour of one virtual frame, or -1.

    Under LTE and NR it is one of those that are permitted the most power there.
    """

    handovers: int
    uplink_signalling_bytes: int
    """Reports, from basestations to the coordinator."""
    downlink_signalling_bytes: int
    """Colours, from the coordinator to basestations."""

    offered_bytes: int
    """This and the rest are zero for greedy traffic."""
    delay_counts: NDArray[np.int64]
    """Delivered packets in each bin of `DELAY_EDGES_S`."""
    delay_sum_s: float
    file_rate_counts: NDArray[np.int64]
    """Finished files in each bin of `FILE_RATE_EDGES_BPS`."""
    file_rate_sum_bps: float
    unfinished_files: int

    followed_delay_counts: NDArray[np.int64] | None = None
    """These four are of all that arrived in the measured time, finished or not. They have their
    defaults under greedy traffic."""
    followed_delay_sum_s: float = 0.0
    followed_file_rate_counts: NDArray[np.int64] | None = None
    followed_file_rate_sum_bps: float = 0.0

    resource_blocks: int = 0
    """Those of an LTE or NR slot. This and the next two are zero under 802.16e."""
    used_blocks: int = 0
    """Resource blocks that carried a burst."""
    downlink_hz: float = 0.0
    """The bandwidth times the downlink's share of it."""

    time_edges: NDArray[np.int64] | None = None
    """(bins + 1,) in frames, warm-up included. The first release stored no series over time."""
    time_bytes: NDArray[np.int64] | None = None
    time_quantile_5_bps: NDArray[np.float64] | None = None
    track_edges: NDArray[np.int64] | None = None
    """This and the next two are kept for drop 0 alone, and cover the border too."""
    track_bps: NDArray[np.float32] | None = None
    """(bins, terminals), NaN where a terminal was there for under half the bin."""
    track_sector: NDArray[np.int16] | None = None
    """(bins, terminals) the serving sector at the end of each bin, or -1."""

    virtual_frame_power: NDArray[np.float32] | None = None
    """(sectors, colours) the power of those grants over the nominal one; 0 for silence."""

    def window_throughputs_bps(self) -> NDArray[np.float64]:
        """(windows, terminals), NaN where a terminal was there for under half the window."""
        frames = self.window_terminal_frames
        rates = 8 * self.window_bytes / (np.maximum(frames, 1) * self.frame_s)
        return np.where((frames > 0) & (2 * frames >= self.window_frames), rates, np.nan)

    def to_wire(self) -> dict[str, Any]:
        """As plain values for msgpack."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {
            name: pack_array(value) if isinstance(value, np.ndarray) else value
            for name, value in values.items()
        }

    @classmethod
    def from_wire(cls, values: dict[str, Any]) -> "Measurements":
        restored: dict[str, Any] = {
            name: unpack_array(value) if isinstance(value, dict) else value
            for name, value in values.items()
        }
        return cls(**restored)


class Times(NamedTuple):
    """A drop's packet delays and file throughputs."""

    delay_counts: NDArray[np.int64]
    delay_sum_s: float
    file_rate_counts: NDArray[np.int64]
    file_rate_sum_bps: float


def finished_only(drops: Sequence[Measurements]) -> bool:
    """Whether a drop has no forecast of what was unfinished, as those of the first release."""
    return any(drop.followed_delay_counts is None for drop in drops)


def times_of(drops: Sequence[Measurements]) -> list[Times]:
    """The best kind that all these drops have, so that they can be pooled."""
    prefix = "" if finished_only(drops) else "followed_"
    return [Times(*(getattr(drop, prefix + name) for name in Times._fields)) for drop in drops]
