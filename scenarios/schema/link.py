"""The frame, the MAC and the traffic."""

from typing import Literal

from ifco.scenarios.limits import SUBBANDS
from ifco.scenarios.schema.base import Section, setting


class Link(Section):
    standard: Literal["wimax", "lte", "nr"] = setting(
        "wimax", "802.16e, or [LTE or NR](lte-nr.md), which change some other defaults.", "paper"
    )
    frame_s: float = setting(
        0.005, "Length of a MAC frame; under `lte` and `nr`, a slot.", "paper", ge=0.0005, le=0.1
    )
    slots: int = setting(144, "Slots of 48 data symbols in a frame.", "paper", ge=12, le=1440)
    adaptation: Literal["auto", "terminal", "colour", "colour-and-power"] = setting(
        "auto",
        "One SINR average per `terminal`, or per terminal and `colour`; `colour-and-power` also "
        "allows for each grant's power. `auto` is the [scheme's choice](schemes.md).",
        "paper",
    )
    average_weight: float = setting(
        0.1,
        "Weight of a new SINR in the average; under `lte` and `nr`, of new interference.",
        gt=0,
        le=1,
    )
    colour_weight: float = setting(0.5, "The same for the average of a colour.", gt=0, le=1)
    target_error_rate: float = setting(0.1, "Burst error rate a profile may have.", gt=0, lt=1)
    harq_channels: int = setting(16, "Stop-and-wait channels per terminal.", ge=1, le=16)
    harq_transmissions: int = setting(4, "Most transmissions of one burst.", ge=1, le=16)
    feedback_frames: int = setting(4, "Frames from a burst until its feedback counts.", ge=1, le=32)
    backhaul_s: float | None = setting(
        None,
        "Least delay between two machines of the network; by default the feedback's.",
        gt=0,
        le=1,
    )
    pdu_overhead_bytes: int = setting(10, "MAC header and CRC of a PDU.", ge=0, le=40)
    fragment_header_bytes: int = setting(2, "Subheader of a PDU's only fragment.", ge=0, le=8)
    packing_header_bytes: int = setting(3, "Subheader of each packed fragment.", ge=0, le=8)
    fairness_window_s: float = setting(1.0, "Memory of proportional fairness.", gt=0, le=600)
    bler_file: str | None = setting(None, "Table of block error rates, in place of the curves.")

    scheduler: Literal["proportional-fair", "round-robin"] = setting(
        "proportional-fair", "`lte`, `nr`: how a transceiver chooses among its permits."
    )
    subbands: int = setting(
        12, "`lte`, `nr`: sub-bands, rounded up to a multiple of the partitions.", ge=1, le=SUBBANDS
    )
    cqi: Literal["subband", "wideband"] = setting(
        "subband", "`lte`, `nr`: a CQI for each sub-band, or one for the whole band."
    )
    cqi_period_s: float = setting(0.005, "`lte`, `nr`: time between CQIs.", gt=0, le=10)
    cqi_delay_s: float = setting(
        0.006, "`lte`, `nr`: age of a CQI when it first counts.", gt=0, le=1
    )
    outer_loop_step_db: float = setting(
        0.5,
        "`lte`, `nr`: taken off a terminal's CQIs for each error; 0 is no outer loop.",
        ge=0,
        le=5,
    )
    data_elements: int = setting(
        126, "`lte`, `nr`: data symbols of a resource block in a slot, out of 168.", ge=48, le=156
    )
    subcarrier_hz: float = setting(30e3, "`nr`: subcarrier spacing, 15 or 30 kHz.", gt=0)
    downlink_share: float = setting(1.0, "`nr`: the downlink's share of time in TDD.", ge=0.1, le=1)

    @property
    def has_scheduler(self) -> bool:
        """Whether transceivers choose among permits, as they do under LTE and NR."""
        return self.standard != "wimax"

    @property
    def backhaul_frames(self) -> int:
        return self.feedback_frames if self.backhaul_s is None else self._frames(self.backhaul_s)

    @property
    def cqi_period_frames(self) -> int:
        return self._frames(self.cqi_period_s)

    @property
    def cqi_delay_frames(self) -> int:
        return self._frames(self.cqi_delay_s)

    def _frames(self, seconds: float) -> int:
        return max(round(seconds / self.frame_s), 1)


class Traffic(Section):
    model: Literal["greedy", "constant", "files"] = setting(
        "greedy", "Always backlogged, a constant rate, or files with Poisson arrivals.", "paper"
    )
    packet_bytes: int = setting(1500, "Length of an IP packet.", ge=20, le=65_535)
    rate_bps: float = setting(100e3, "Mean offered rate per terminal, unless greedy.", gt=0, le=1e9)
    file_bytes: int = setting(
        150_000, "Size of a file, rounded up to whole packets.", ge=1, le=10**10
    )
