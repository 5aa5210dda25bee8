"""The keys in `[scheme]` that belong to the scheme `utility`."""

from ifco.scenarios.schema.base import Section, setting


class UtilitySettings(Section):
    alpha: float = setting(
        3.0, "`utility`: 0 favours the total, higher values the edge.", ge=0, le=10
    )
    power_levels: int = setting(
        6, "`utility`, `priced`: power levels, from full power down.", ge=1, le=16
    )
    power_step_db: float = setting(
        4.0, "`utility`, `priced`: step between power levels.", gt=0, le=10
    )
    margin_db: float = setting(2.0, "`utility`: taken off every predicted SINR.", ge=0, le=20)
    passes: int = setting(3, "`utility`: passes over the plan at each update.", ge=1, le=100)
