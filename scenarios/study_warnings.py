"""The warnings of several variants of one scenario."""

from collections.abc import Sequence

from ifco.scenarios import checks
from ifco.scenarios.scenario import Scenario

_IDLE = " has no effect"


def study_warnings(scenarios: Sequence[Scenario]) -> list[str]:
    """Each once. A value is only said to have no effect if it acts on none that have it."""
    texts = [scenario.warnings for scenario in scenarios]
    idle = [{text.partition(_IDLE)[0] for text in own if _IDLE in text} for own in texts]
    doubted = set().union(*idle)
    acting = {
        _stated(scenario, key)
        for scenario, own in zip(scenarios, idle, strict=True)
        for key in doubted - own
    }
    # Built-in schemes are compared with code that does read `custom`.
    has_code = any(scenario.uses_code for scenario in scenarios)
    kept = (
        text
        for scenario, own in zip(scenarios, texts, strict=True)
        for text in own
        if _stated(scenario, text.partition(_IDLE)[0]) not in acting
        and not (has_code and text.endswith(checks.NO_CODE))
    )
    return list(dict.fromkeys(kept))


def _stated(scenario: Scenario, key: str) -> tuple[str, str]:
    return key, repr(scenario.stated[key].value) if key in scenario.stated else ""
