"""Settings of propagation, antennas and movement that contradict or silence each other."""

from collections.abc import Iterator
from typing import NamedTuple

from ifco.scenarios.schema import Settings

STOREY_M = 3.0

_SIGHT_MODELS = ("itu-uma", "itu-sma", "itu-rma", "3gpp-uma", "3gpp-umi", "3gpp-rma")
_ERCEG_MODELS = ("erceg-a", "erceg-b", "erceg-c")
_URBAN_3GPP = ("3gpp-uma", "3gpp-umi")
_BUILDING = ("radio.high_loss_share", "radio.building_depth_m")
_MULTIPATH = ("radio.delay_spread_s", "radio.rice_factor_db")


class Silenced(NamedTuple):
    """Keys that cannot act because of the value of another."""

    by: str
    keys: tuple[str, ...]


def contradictions(s: Settings) -> Iterator[tuple[str, ...]]:
    """Each as a sentence with gaps, and then the keys that fill them."""
    radio, terminals, model = s.radio, s.terminals, s.radio.path_loss
    if radio.min_floors > radio.max_floors:
        yield "{} cannot exceed {}", "radio.min_floors", "radio.max_floors"
    if radio.search_sites and radio.search_sites < radio.near_sites:
        yield "{} cannot be below {}", "radio.search_sites", "radio.near_sites"
    at_street = model in (*_SIGHT_MODELS, *_ERCEG_MODELS) and model not in _URBAN_3GPP
    if at_street and radio.indoor_share and radio.max_floors > 1:
        cause = "{} needs a model of upper floors, which {} is not; try 3gpp-uma or 3gpp-umi"
        yield cause, "radio.max_floors", "radio.path_loss"
    if model in ("itu-uma", *_URBAN_3GPP) and terminals.height_m <= 1:
        yield "{} is too low: {} needs more than 1 m", "terminals.height_m", "radio.path_loss"
    if terminals.keep_place and terminals.trace_file:
        yield "{} and {} cannot be combined", "terminals.keep_place", "terminals.trace_file"


def beyond_the_model(s: Settings) -> Iterator[str]:
    """What lies outside the ranges of TR 38.901, table 7.4.1-1."""
    radio, model = s.radio, s.radio.path_loss
    if model not in (*_URBAN_3GPP, "3gpp-rma"):
        return
    most_ghz, highest_m = (100, 22.5) if model in _URBAN_3GPP else (30, 10)
    if not 0.5e9 <= radio.carrier_hz <= most_ghz * 1e9:
        yield f"radio.carrier_hz lies outside the 0.5 to {most_ghz} GHz that {model} is made for"
    top_m = s.terminals.height_m + STOREY_M * (radio.max_floors - 1) * (radio.indoor_share > 0)
    if top_m > highest_m:
        yield (
            f"terminals.height_m and radio.max_floors put terminals {top_m:g} m high, "
            f"above the {highest_m:g} m that {model} is made for"
        )


def silenced(s: Settings) -> Iterator[Silenced]:
    radio, terminals, antenna, model = s.radio, s.terminals, s.antenna, s.radio.path_loss
    if model not in _ERCEG_MODELS:
        yield Silenced("radio.path_loss", ("radio.erceg_corrections",))
    if model not in _SIGHT_MODELS:
        yield Silenced("radio.path_loss", ("radio.los_shadowing_db", "radio.los_far_shadowing_db"))
    if model not in _SIGHT_MODELS or model in _URBAN_3GPP:
        yield Silenced("radio.path_loss", ("radio.street_width_m", "radio.building_height_m"))
    if not radio.indoor_share:
        walls = ("radio.building_loss", "radio.indoor_loss_db", "radio.indoor_shadowing_db")
        inside = ("radio.min_floors", "radio.max_floors", "terminals.indoor_speed_kmh")
        yield Silenced("radio.indoor_share", (*walls, *_BUILDING, *inside))
    else:
        fixed = radio.building_loss == "fixed"
        yield Silenced("radio.building_loss", _BUILDING if fixed else ("radio.indoor_loss_db",))
    vehicle = ("radio.vehicle_loss_db", "radio.vehicle_loss_spread_db")
    if radio.indoor_share == 1:
        yield Silenced("radio.indoor_share", ("radio.vehicle_share", *vehicle))
    elif not radio.vehicle_share:
        yield Silenced("radio.vehicle_share", vehicle)
    if not radio.fading:
        yield Silenced("radio.fading", _MULTIPATH)
    if antenna.column_elements == 1:
        yield Silenced("antenna.column_elements", ("antenna.column_spacing_wavelengths",))
        if antenna.vertical_beamwidth_deg is None and not antenna.pattern_file:
            yield Silenced("antenna.vertical_beamwidth_deg", ("antenna.tilt_deg",))
    if terminals.positions_file:
        yield Silenced("terminals.positions_file", ("terminals.placement",))
    if terminals.trace_file:
        speeds = () if terminals.hotspots else ("terminals.speed_kmh", "terminals.indoor_speed_kmh")
        yield Silenced("terminals.trace_file", ("terminals.placement", *speeds))
