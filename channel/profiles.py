"""The burst profiles of the 802.16e AMC zone, from most robust to fastest."""

from typing import NamedTuple


class Profile(NamedTuple):
    name: str
    slot_bytes: int
    block_bytes: int
    sinr_10_percent_db: float
    sinr_1_percent_db: float


PROFILES = (
    Profile("QPSK 1/2", 6, 60, 1.12, 1.53),
    Profile("QPSK 3/4", 9, 54, 4.57, 5.18),
    Profile("16QAM 1/2", 12, 60, 6.41, 6.87),
    Profile("16QAM 3/4", 18, 54, 10.73, 11.43),
    Profile("64QAM 2/3", 24, 48, 14.38, 15.23),
    Profile("64QAM 3/4", 27, 54, 16.04, 16.95),
)
