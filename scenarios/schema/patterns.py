"""The keys in `[scheme]` that belong to `soft-reuse`, `local` and `priced`."""

from ifco.scenarios.schema.base import setting
from ifco.scenarios.schema.utility import UtilitySettings

_ALPHA = (
    "fairness, as `alpha`; by default 3 under greedy traffic and 1 otherwise, or 1 and 0.7 under "
    "LTE and NR."
)


class PatternSettings(UtilitySettings):
    soft_reuse_boost_db: float = setting(
        4.0, "`soft-reuse`: power in a sector's own band over that in the others.", ge=0, le=30
    )
    soft_reuse_alpha: float | None = setting(None, f"`soft-reuse`: {_ALPHA}", ge=0, le=10)
    local_alpha: float | None = setting(None, f"`local`: {_ALPHA}", ge=0, le=10)
    local_full_power_db: float | None = setting(
        None,
        "`local`: the SINR at full load up to which a terminal gets full power; by default 2, or "
        "for files under LTE and NR that of the peak rate.",
        ge=-50,
        le=60,
    )
    local_power_slope: float | None = setting(
        None, "`local`: dB of power taken off per dB above that; likewise 0.6, or 1.", ge=0, le=1
    )
    priced_knee: float = setting(
        0.33,
        "`priced`: the share of a sector's peak rate below which fairness outweighs the total.",
        ge=0,
        le=100,
    )
    priced_rehearsals: int = setting(
        12, "`priced`: futures that the coordinator plays through at each update.", ge=1, le=1000
    )
