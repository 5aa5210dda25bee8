"""What may answer a decision, whether it comes over a socket or from a caller."""

import numpy as np
from numpy.typing import ArrayLike

from ifco.agents.coordination.rules import RuleError, checked_colouring
from ifco.agents.coordination.scheme import Colouring, Scheme
from ifco.agents.coordination.schemes.powers import PowerControl
from ifco.agents.coordination.schemes.reuse import BANDS
from ifco.agents.coordinator import Decision

Answer = Colouring | ArrayLike


def takes(scheme: Scheme) -> str:
    return "powers" if isinstance(scheme, PowerControl) else "colours"


def as_colouring(answer: Answer, scheme: Scheme, decision: Decision) -> Colouring:
    if isinstance(scheme, PowerControl) and not isinstance(answer, Colouring):
        return scheme._carrying(answer, decision.reports)
    if not isinstance(scheme, PowerControl) and isinstance(answer, Colouring):
        rows, frame = len(decision.reports), decision.effect_frame
        return _with_sound_hints(checked_colouring(answer, rows, scheme.partitions, frame), scheme)
    hint = "powers need scheme.name = powers" if takes(scheme) == "colours" else "not colours"
    name = scheme.settings.scheme.name
    raise RuleError(f"the answer is refused: the scheme {name} takes {takes(scheme)}; {hint}")


def _with_sound_hints(colouring: Colouring, scheme: Scheme) -> Colouring:
    """The sites of built-in schemes trust their hints, and index with them in compiled code."""
    name, levels = scheme.settings.scheme.name, scheme.settings.scheme.power_levels
    shape = colouring.allowed.shape
    level = ("level", shape, "integers", -1, levels - 1)
    needed: dict[str, list[tuple[str, tuple[int, ...], str, int, float]]] = {
        "coordinated-ffr": [("band", shape[:1], "integers", 0, BANDS - 1)],
        "utility": [level],
        "priced": [
            level,
            ("interference", shape, "numbers", 0, np.inf),
            ("price", (*shape, levels), "numbers", 0, np.inf),
        ],
    }
    for hint, wanted, what, low, high in needed.get(name, ()):
        values = colouring.hints.get(hint, np.zeros(0))
        fits = values.shape == wanted and (what == "numbers" or values.dtype.kind in "iu")
        if not (fits and ((low <= values) & (values <= high)).all()):
            raise RuleError(
                f"the answer is refused: the scheme {name} needs the hint {hint!r}, {what} "
                f"from {low} to {high} of shape {wanted}"
            )
    return colouring
