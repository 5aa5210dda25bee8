"""The frame, the MAC and the traffic."""

from typing import Literal

from ifco.scenarios.schema.base import Section, setting


class Link(Section):
    frame_s: float = setting(0.005, "Length of a MAC frame.", "paper", ge=0.0005, le=0.1)
    slots: int = setting(144, "Slots of 48 data symbols in a frame.", "paper", ge=12, le=1440)
    adaptation: Literal["auto", "terminal", "colour", "colour-and-power"] = setting(
        "auto",
        "One SINR average per `terminal`, or per terminal and `colour`; `colour-and-power` also "
        "allows for each grant's power. `auto` is the [scheme's choice](schemes.md).",
        "paper",
    )
    average_weight: float = setting(0.1, "Weight of a new SINR in the average.", gt=0, le=1)
    colour_weight: float = setting(0.5, "The same for the average of a colour.", gt=0, le=1)
    target_error_rate: float = setting(0.1, "Burst error rate a profile may have.", gt=0, lt=1)
    harq_channels: int = setting(16, "Stop-and-wait channels a terminal.", ge=1, le=16)
    harq_transmissions: int = setting(4, "Most transmissions of one burst.", ge=1, le=16)
    feedback_frames: int = setting(4, "Frames from a burst until its feedback counts.", ge=1, le=32)
    pdu_overhead_bytes: int = setting(10, "MAC header and CRC of a PDU.", ge=0, le=40)
    fragment_header_bytes: int = setting(2, "Subheader of a PDU's only fragment.", ge=0, le=8)
    packing_header_bytes: int = setting(3, "Subheader of each packed fragment.", ge=0, le=8)
    fairness_window_s: float = setting(1.0, "Memory of proportional-fair utilities.", gt=0, le=600)
    bler_file: str | None = setting(None, "Table of block error rates, in place of the curves.")


class Traffic(Section):
    model: Literal["greedy", "constant", "files"] = setting(
        "greedy", "Always backlogged, a constant rate, or files with Poisson arrivals.", "paper"
    )
    packet_bytes: int = setting(1500, "Length of an IP packet.", ge=20, le=65_535)
    rate_bps: float = setting(100e3, "Mean offered rate a terminal, unless greedy.", gt=0, le=1e9)
    file_bytes: int = setting(
        150_000, "Size of a file, rounded up to whole packets.", ge=1, le=10**10
    )
