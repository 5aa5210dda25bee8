"""Propagation, link budget and antennas."""

from typing import Literal

from ifco.scenarios.schema.base import Section, setting


class Radio(Section):
    path_loss: str = setting(
        "erceg-b",
        "`erceg-a`, `erceg-b`, `erceg-c`, `itu-uma`, `itu-sma`, `itu-rma`, "
        "`3gpp-uma`, `3gpp-umi`, `3gpp-rma`, or your own as `file.py:Name`. "
        "The paper names Erceg's model.",
        "paper",
    )
    erceg_corrections: bool = setting(True, "Add Erceg's terms for carrier and terminal height.")
    street_width_m: float = setting(
        20.0, "Street width of the ITU models and `3gpp-rma`.", ge=5, le=50
    )
    building_height_m: float | None = setting(
        None, "Building height of the same models; by default 20, 10 or 5 m.", ge=5, le=50
    )
    carrier_hz: float = setting(2.5e9, "Carrier frequency.", ge=1e8, le=1e11)
    bandwidth_hz: float = setting(
        10e6,
        "Bandwidth, for the noise and, under `lte` and `nr`, the resource blocks.",
        ge=1e4,
        le=1e10,
    )
    tx_power_dbm: float = setting(43.0, "Power of a sector over the whole band.", ge=-30, le=90)
    mast_height_m: float = setting(30.0, "Antenna height of a sector.", ge=2, le=1000)
    feeder_loss_db: float = setting(0.0, "Loss between transceiver and antenna.", ge=0, le=50)
    noise_density_dbm_hz: float = setting(-174.0, "Thermal noise.", ge=-220, le=-100)
    noise_figure_db: float = setting(7.0, "Noise figure of a terminal.", ge=0, le=50)
    shadowing_db: float = setting(8.0, "Standard deviation of shadowing.", "paper", ge=0, le=30)
    los_shadowing_db: float = setting(
        4.0, "The same in line of sight, up to the breakpoint (ITU and 3GPP).", ge=0, le=30
    )
    los_far_shadowing_db: float = setting(
        4.0, "The same in line of sight, beyond the breakpoint (ITU and 3GPP).", ge=0, le=30
    )
    indoor_shadowing_db: float | None = setting(
        None, "The same for terminals in buildings; by default as outdoors.", ge=0, le=30
    )
    shadowing_site_correlation: float = setting(
        0.5, "Correlation of the shadowing towards two sites.", ge=0, le=1
    )
    shadowing_halving_m: float = setting(
        50.0, "Distance over which the correlation of shadowing halves.", ge=1, le=10_000
    )
    indoor_share: float = setting(0.0, "Share of terminals in buildings.", ge=0, le=1)
    building_loss: Literal["fixed", "3gpp"] = setting(
        "fixed", "One loss for all buildings, or that of TR 38.901 by wall, carrier and depth."
    )
    indoor_loss_db: float = setting(20.0, "The `fixed` loss of a building.", ge=0, le=100)
    high_loss_share: float = setting(0.5, "Share of `3gpp` buildings with high loss.", ge=0, le=1)
    building_depth_m: float = setting(
        25.0, "A terminal's depth in those is the lesser of two draws up to this.", ge=0, le=100
    )
    min_floors: int = setting(1, "Fewest floors of a building, each 3 m high.", ge=1, le=30)
    max_floors: int = setting(1, "Most floors; a terminal is on any of them.", ge=1, le=30)
    vehicle_share: float = setting(0.0, "Share of the other terminals in vehicles.", ge=0, le=1)
    vehicle_loss_db: float = setting(9.0, "Mean loss of a vehicle's body.", ge=0, le=100)
    vehicle_loss_spread_db: float = setting(5.0, "Its standard deviation.", ge=0, le=30)
    server_margin_db: float = setting(
        0.0, "`coverage` and `drawn-server` draw among sectors this close to the best.", ge=0, le=30
    )
    fading: bool = setting(True, "Fast fading of the serving link, under `lte` and `nr`.")
    delay_spread_s: float | None = setting(
        None, "Delay spread of every link; by default drawn as the model says.", ge=1e-9, le=1e-4
    )
    rice_factor_db: float | None = setting(
        None,
        "Rice factor in line of sight; by default drawn as the model says. With Erceg's model or "
        "your own it is that of every link, and by default there is none.",
        ge=-30,
        le=60,
    )
    refresh_s: float = setting(0.02, "Time between updates of positions and gains.", gt=0, le=10)
    near_sites: int = setting(
        19, "Sites a terminal measures and reports; the rest are its far field.", ge=2, le=3000
    )
    far_sectors: int = setting(
        64, "Sectors of the far field whose beams count one by one in the SINR.", ge=0, le=10_000
    )
    near_period_s: float = setting(
        1.0, "Time between choices of those sites and sectors.", gt=0, le=3600
    )
    search_sites: int | None = setting(
        None,
        "Nearest sites among which a terminal's strongest are sought; a sample stands for the "
        "others. By default all, which is exact but slow for many hundreds of sites.",
        ge=2,
        le=3000,
    )


class Antenna(Section):
    elements: int = setting(4, "Elements of the steered array; 1 is none.", "paper", ge=1, le=64)
    spacing_wavelengths: float = setting(0.5, "Distance between elements.", ge=0.1, le=4)
    steering_step_deg: float = setting(1.0, "Accuracy of steering.", "paper", ge=0.001, le=90)
    gain_dbi: float = setting(15.0, "Peak gain of one element.", ge=-20, le=50)
    beamwidth_deg: float = setting(70.0, "Horizontal half-power width of an element.", ge=1, le=360)
    vertical_beamwidth_deg: float | None = setting(
        None, "Vertical half-power width; by default no vertical pattern.", ge=1, le=180
    )
    column_elements: int = setting(
        1, "Elements above each other at each place of the array.", ge=1, le=64
    )
    column_spacing_wavelengths: float = setting(0.5, "Distance between those.", ge=0.1, le=4)
    tilt_deg: float = setting(
        0.0, "Downtilt of the column's beam, or else of the vertical pattern.", ge=-90, le=90
    )
    max_attenuation_db: float = setting(20.0, "Floor of the pattern below its peak.", ge=0, le=100)
    pattern_file: str | None = setting(None, "Table of an element's pattern, for the formula.")
