"""What `link.standard` means for the other settings: their defaults, and which of them count."""

from collections.abc import Iterator
from typing import Any

from ifco.scenarios import keys
from ifco.scenarios.radio_checks import Silenced
from ifco.scenarios.schema import Settings
from ifco.scenarios.usercode import is_reference

_IN_THREE_BANDS = ("reuse3", "ffr", "coordinated-ffr", "soft-reuse")
PERMIT_SCHEMES = ("reuse1", *_IN_THREE_BANDS, "local", "priced")
"""The built-in schemes that leave the choice of terminals to the scheduler."""

# TS 36.101, table 5.6-1, and TS 38.101-1, table 5.3.2-1: resource blocks by bandwidth in MHz.
_BLOCKS: dict[tuple[str, float], dict[float, int]] = {
    ("lte", 15e3): {1.4: 6, 3: 15, 5: 25, 10: 50, 15: 75, 20: 100},
    ("nr", 15e3): {5: 25, 10: 52, 15: 79, 20: 106, 25: 133, 30: 160, 40: 216, 50: 270},
    ("nr", 30e3): {
        5: 11, 10: 24, 15: 38, 20: 51, 25: 65, 30: 78, 40: 106,
        50: 133, 60: 162, 70: 189, 80: 217, 90: 245, 100: 273,
    },
}  # fmt: skip
_DEFAULTS = {
    # key: (lte, nr)
    "link.feedback_frames": (8, 8),
    "link.harq_channels": (8, 16),
    "link.backhaul_s": (0.01, 0.01),
    "link.data_elements": (126, 144),
    "link.pdu_overhead_bytes": (3, 0),
    "link.fragment_header_bytes": (2, 7),
    "link.packing_header_bytes": (4, 7),
    "execution.terminals_per_agent": (108, 108),  # A slot has many bursts; this saves messages.
}
DICTATED = ("link.frame_s", "execution.step_frames")
"""Keys that follow from the slot, so that a value for another slot is of no use."""

_OF_WIMAX = ("link.slots", "link.adaptation", "link.colour_weight", "link.bler_file")
_OF_NR = ("link.subcarrier_hz", "link.downlink_share")
_OF_BOTH = (
    "link.scheduler", "link.subbands", "link.cqi", "link.cqi_period_s", "link.cqi_delay_s",
    "link.outer_loop_step_db", "link.data_elements", "terminals.antennas", "radio.fading",
    "radio.delay_spread_s", "radio.rice_factor_db",
)  # fmt: skip
_IGNORED = {"wimax": _OF_BOTH + _OF_NR, "lte": _OF_WIMAX + _OF_NR, "nr": _OF_WIMAX}


def defaults(standard: object, subcarrier_hz: object) -> dict[str, Any]:
    """The defaults that depend on these two values, which may be unset or still unchecked."""
    if standard not in ("lte", "nr"):
        return {key: keys.FIELDS[key].default for key in (*_DEFAULTS, "link.frame_s")}
    slot_s = 0.0005 if standard == "nr" and subcarrier_hz != 15e3 else 0.001
    own = {key: values[standard == "nr"] for key, values in _DEFAULTS.items()}
    return own | {"link.frame_s": slot_s}


def step_limits(settings: Settings) -> dict[str, int]:
    """The delays, in frames, that close a cycle of messages. No step can be longer."""
    link = settings.link
    limits = {"link.feedback_frames": link.feedback_frames}
    if link.backhaul_s is not None:
        limits["link.backhaul_s"] = link.backhaul_frames
    if link.has_scheduler:
        limits["link.cqi_delay_s"] = link.cqi_delay_frames
    return limits


def subcarrier_hz(settings: Settings) -> float:
    return settings.link.subcarrier_hz if settings.link.standard == "nr" else 15e3


def resource_blocks(settings: Settings) -> int:
    """Those of the LTE or NR carrier of checked settings."""
    return _bandwidths(settings)[settings.radio.bandwidth_hz / 1e6]


def _bandwidths(settings: Settings) -> dict[float, int]:
    return _BLOCKS.get((settings.link.standard, subcarrier_hz(settings)), {})


def contradictions(s: Settings) -> Iterator[tuple[str, ...]]:
    """Each as a sentence with gaps, and then the keys that fill them."""
    link = s.link
    for key, frames in step_limits(s).items():
        if s.execution.step_frames > frames:
            length = f", which is {frames} frames" if key.endswith("_s") else ""
            yield "{} cannot exceed {}" + length, "execution.step_frames", key
    if not link.has_scheduler:
        if link.slots % s.scheme.partitions:
            yield "{} must be a multiple of {}", "link.slots", "scheme.partitions"
        return
    if not (known := _bandwidths(s)):
        yield "{} must be 15000 or 30000 under {}", "link.subcarrier_hz", "link.standard"
        return
    spacing = ("link.subcarrier_hz",) * (link.standard == "nr")
    carrier = " at ".join(["{}"] * (1 + len(spacing)))
    if s.radio.bandwidth_hz / 1e6 not in known:
        choices = ", ".join(f"{mhz:g}" for mhz in known)
        cause = f"{{}} is no bandwidth of {carrier}, which has {choices} MHz"
        yield cause, "radio.bandwidth_hz", "link.standard", *spacing
    if link.frame_s != (slot_s := defaults(link.standard, link.subcarrier_hz)["link.frame_s"]):
        cause = f"{{}} must be {slot_s:g}, the slot of {carrier}"
        yield cause, "link.frame_s", "link.standard", *spacing


def silenced(s: Settings) -> Iterator[Silenced]:
    yield Silenced("link.standard", _IGNORED[s.link.standard])
    if s.link.has_scheduler and s.scheme.name in PERMIT_SCHEMES:
        of_grants = "scheme.utilities", "scheme.round_robin"
        yield Silenced("link.standard", of_grants)
    elif s.link.has_scheduler and not is_reference(s.scheme.name):
        yield Silenced("scheme.name", ("link.scheduler",))


def cautions(s: Settings) -> Iterator[str]:
    link, name = s.link, s.scheme.name
    if not link.has_scheduler and s.radio.bandwidth_hz != keys.FIELDS["radio.bandwidth_hz"].default:
        yield (
            "under wimax, radio.bandwidth_hz only sets the noise; link.slots sets the capacity, "
            'or choose link.standard = "lte" or "nr"'
        )
    if link.has_scheduler and link.cqi == "wideband" and name != "reuse1":
        yield (
            'link.cqi = "wideband" hides that interference differs by partition, which only reuse1 '
            'can do without; for a fair comparison set it to "subband"'
        )
    # A burst holds its HARQ channel until its feedback counts.
    bursts = 1 if link.has_scheduler else 3 if name in _IN_THREE_BANDS else s.scheme.partitions
    room = s.terminals.per_sector * link.harq_channels / (bursts * link.feedback_frames)
    dropped = not (s.terminals.positions_file or s.terminals.trace_file)
    if s.traffic.model == "greedy" and dropped and 0 < room < 1:
        over = "" if link.has_scheduler else f" in each of {bursts} partitions (scheme.partitions)"
        yield (
            f"link.harq_channels ({link.harq_channels}) lets a sector's terminals fill only "
            f"{room:.0%} of the frames{over} while they wait link.feedback_frames "
            f"({link.feedback_frames}) for feedback"
        )
