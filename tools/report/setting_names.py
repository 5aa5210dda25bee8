"""Settings as a figure names them: `scheme.delay_s` is the signalling delay, in seconds."""

from collections.abc import Iterable
from typing import Any

from ifco.tools.results.units import Shown, fitted

_UNITS = {
    "_dbm_hz": "dBm/Hz",
    "_s": "s",
    "_m": "m",
    "_db": "dB",
    "_dbm": "dBm",
    "_dbi": "dBi",
    "_deg": "°",
    "_hz": "Hz",
    "_bps": "bit/s",
    "_bytes": "B",
    "_kmh": "km/h",
    "_frames": "frames",
    "_rings": "rings",
    "_wavelengths": "wavelengths",
}
_CAPITALS = {"sir", "sinr", "ffr", "harq", "cqi", "pdu", "los", "bler", "epsg"}
TITLES = {
    "warmup_s": "Warm-up",
    "window_s": "Quantile window",
    "layout.rings": "Rings of sites",
    "terminals.per_sector": "Terminals per sector",
    "terminals.speed_kmh": "Terminal speed",
    "terminals.height_m": "Terminal height",
    "terminals.antennas": "Receive antennas",
    "terminals.hysteresis_db": "Handover hysteresis",
    "terminals.report_error_db": "Error of reported levels",
    "terminals.report_error_deg": "Error of reported angles",
    "terminals.report_sectors": "Sectors per report",
    "radio.carrier_hz": "Carrier frequency",
    "radio.tx_power_dbm": "Transmit power",
    "radio.refresh_s": "Channel refresh period",
    "antenna.elements": "Array elements",
    "antenna.spacing_wavelengths": "Element spacing",
    "antenna.gain_dbi": "Element gain",
    "antenna.tilt_deg": "Downtilt",
    "link.frame_s": "Frame length",
    "link.slots": "Slots per frame",
    "link.adaptation": "Link adaptation",
    "link.feedback_frames": "Feedback delay",
    "link.backhaul_s": "Backhaul delay",
    "link.subbands": "Sub-bands",
    "link.subcarrier_hz": "Subcarrier spacing",
    "traffic.model": "Traffic",
    "traffic.rate_bps": "Load offered to each terminal",
    "traffic.packet_bytes": "Packet size",
    "traffic.file_bytes": "File size",
    "scheme.name": "Scheme",
    "scheme.alpha": "Fairness exponent",
    "scheme.margin_db": "SINR margin",
    "scheme.delay_s": "Signalling delay",
    "scheme.diameter_rings": "Coordination diameter",
    "scheme.partitions": "Partitions per frame",
    "scheme.round_robin": "Order of turns",
}
"""Only where the key's own words would not do."""
_PHRASES = {"sir_inner": "inner_sir", "sir_outer": "outer_sir"}


def shown_setting(key: str, values: Iterable[Any] = ()) -> Shown:
    """For any key, a user's own too. Its ending gives the unit, and the values give the prefix."""
    name = key.rpartition(".")[2]
    ending = next((ending for ending in _UNITS if name.endswith(ending)), "")
    name = name.removesuffix(ending)
    for ours, plain in _PHRASES.items():
        name = name.replace(ours, plain)
    words = " ".join(word.upper() if word in _CAPITALS else word for word in name.split("_"))
    shown = Shown(TITLES.get(key, words[:1].upper() + words[1:]), _UNITS.get(ending, ""))
    return fitted(shown, [value for value in values if isinstance(value, int | float)])
