"""How intervals become verdicts."""

import math
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

from ifco.tools.results.intervals import Interval

Verdict = Literal["holds", "does not hold", "undecided", "not tested"]


class Check(NamedTuple):
    """A quantity whose whole 95% interval must lie between two bounds."""

    quantity: str
    value: float | None
    interval: Interval | None
    above: float = -math.inf
    below: float = math.inf
    relative: bool = True
    """Whether it is a gain, where 0.3 is +30%."""

    @property
    def verdict(self) -> Verdict:
        if self.interval is None:
            return "undecided"
        low, high = self.interval
        if self.above < low and high < self.below:
            return "holds"
        # Touching a bound refutes nothing: a quantile moves in steps, and may hide a small gap.
        return "does not hold" if high < self.above or low > self.below else "undecided"

    @property
    def bounds(self) -> str:
        above, below = (
            f"{100 * bound:+g}%" if self.relative and bound else f"{bound:g}"
            for bound in (self.above, self.below)
        )
        if math.isinf(self.above):
            return f"below {below}"
        return f"above {above}" if math.isinf(self.below) else f"between {above} and {below}"

    @property
    def shown_value(self) -> str:
        return "no value" if self.value is None else self._shown(self.value)

    @property
    def shown_interval(self) -> str:
        if not self.interval:
            return "no interval"
        low, high = map(self._shown, self.interval)
        return "no spread" if low == high else f"{low} to {high}"

    def _shown(self, number: float) -> str:
        return f"{number:+z.1%}" if self.relative else f"{number:z.3f}"

    def plain(self) -> dict[str, Any]:
        return {
            "quantity": self.quantity,
            "value": self.value,
            "interval": self.interval and list(self.interval),
            "above": None if math.isinf(self.above) else self.above,
            "below": None if math.isinf(self.below) else self.below,
            "verdict": self.verdict,
        }


class Claim(NamedTuple):
    key: str
    statement: str
    """The paper's, in our words."""
    checks: Sequence[Check]
    controls: Sequence[Check] = ()
    """The same checks, on a run that lacks what the claim gives the credit to."""
    remark: str = ""
    """What of ours the verdict rests on."""
    reading: str = ""

    @property
    def verdict(self) -> Verdict:
        verdict = _joint(self.checks)
        if verdict != "holds" or not self.controls:
            return verdict
        if any(control.interval is None for control in self.controls):
            return "undecided"
        return "not tested" if _joint(self.controls) == "holds" else "holds"

    @property
    def text(self) -> str:
        return f"{self.statement} {self.remark}".rstrip()

    @property
    def rows(self) -> list[Check]:
        """The checks and then the controls, as they are shown."""
        marked = (c._replace(quantity=f"control: {c.quantity}") for c in self.controls)
        return [*self.checks, *marked]

    def plain(self) -> dict[str, Any]:
        return {
            "claim": self.key,
            "statement": self.statement,
            "verdict": self.verdict,
            "checks": [check.plain() for check in self.checks],
            "controls": [control.plain() for control in self.controls],
            "remark": self.remark,
            "reading": self.reading,
        }


def _joint(checks: Sequence[Check]) -> Verdict:
    verdicts = {check.verdict for check in checks}
    if "does not hold" in verdicts:
        return "does not hold"
    return "holds" if verdicts == {"holds"} else "undecided"


RULE = (
    "A claim holds if every one of its 95% intervals lies inside the stated bounds, but is not "
    "tested if those of its control do too. It does not hold if one lies wholly beyond them. "
    "Otherwise it is undecided, as it is while drops are missing. Gains and differences are "
    "paired: both sides ran the same drops."
)
