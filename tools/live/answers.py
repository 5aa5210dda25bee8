"""What may answer a decision, whether it comes over a socket or from a caller."""

from numpy.typing import ArrayLike

from ifco.agents.coordination.rules import RuleError
from ifco.agents.coordination.scheme import Colouring, Scheme
from ifco.agents.coordination.schemes.powers import PowerControl
from ifco.agents.coordinator import Decision

Answer = Colouring | ArrayLike


def takes(scheme: Scheme) -> str:
    return "powers" if isinstance(scheme, PowerControl) else "colours"


def as_colouring(answer: Answer, scheme: Scheme, decision: Decision) -> Colouring:
    if isinstance(scheme, PowerControl) and not isinstance(answer, Colouring):
        return scheme._carrying(answer, decision.reports)
    if not isinstance(scheme, PowerControl) and isinstance(answer, Colouring):
        return answer
    hint = "powers need scheme.name = powers" if takes(scheme) == "colours" else "not colours"
    name = scheme.settings.scheme.name
    raise RuleError(f"the answer is refused: the scheme {name} takes {takes(scheme)}; {hint}")
