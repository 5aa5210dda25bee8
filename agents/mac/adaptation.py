"""Burst profiles from the exponential average, in dB, of earlier receptions' SINR."""

import math

from ifco.agents.mac.flow import COLOUR_AVERAGES
from ifco.agents.wire.rows import Record
from ifco.channel.compiled import float64, int64, kernel


@kernel
def power_offset_db(link: Record, power: float) -> float:
    """10 log₁₀ power, which a burst adds to averages that are kept as at full power; else 0."""
    return 10 * math.log10(power) if link["follows_power"] else 0.0


@kernel
def choose_profile(
    link: Record, flow: Record, colour: int, colouring: int, offset_db: float
) -> int:
    """The fastest profile that meets the error target; the most robust if none does."""
    sinr_db = flow["average_db"]
    if link["per_colour"]:
        if flow["colouring"] != colouring:
            # A new colouring gives each colour other interferers.
            flow["colouring"] = colouring
            for index in range(COLOUR_AVERAGES):
                flow["colour_average_db"][index] = math.nan
        if colour < COLOUR_AVERAGES and not math.isnan(flow["colour_average_db"][colour]):
            sinr_db = flow["colour_average_db"][colour]
    profile = int64(link["profiles"]) - 1
    while profile > 0 and not sinr_db + offset_db >= link["threshold_db"][profile]:
        profile -= 1
    return profile


@kernel
def learn(link: Record, flow: Record, colour: int, colouring: int, sinr_db: float) -> None:
    """Take a reception into the terminal's average, and its colour's if that is still in force."""
    flow["average_db"] = averaged(flow["average_db"], sinr_db, link["average_weight"])
    if link["per_colour"] and colour < COLOUR_AVERAGES and flow["colouring"] == colouring:
        averages = flow["colour_average_db"]
        averages[colour] = averaged(float64(averages[colour]), sinr_db, link["colour_weight"])


@kernel
def averaged(average: float, sample: float, weight: float) -> float:
    """average + weight × (sample - average), or the sample if the average is still NaN."""
    return sample if math.isnan(average) else average + weight * (sample - average)
