"""The messages of a log that a user asks for, as plain values."""

import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from ifco.agents.wire.messages import MESSAGE_TYPES, describe
from ifco.bus.log_format import Step
from ifco.scenarios.errors import InputError, shown, suggestion
from ifco.scenarios.files import Place
from ifco.tools.console.caution import warn
from ifco.tools.log.layout import codec, family_of
from ifco.tools.log.reader import Log

KINDS = ("basestation", "coordinator", "transceiver", "channel", "terminal", "recorder")


class AgentName(NamedTuple):
    kind: str
    number: int | None
    """None for all of the kind."""

    @classmethod
    def parse(cls, text: str) -> "AgentName":
        match = re.fullmatch(r"([a-z]+)(?:[.: /-]?([0-9]{1,9}))?", text.strip().lower())
        if not match or match[1] not in KINDS:
            hint = suggestion(match[1] if match else text, KINDS) or f": {', '.join(KINDS)}"
            raise InputError(f"--agent {shown(text)}: expected KIND or KIND.NUMBER{hint}")
        return cls(match[1], None if match[2] is None else int(match[2]))


class Selection:
    """Each criterion that is given must hold; of several topics or agents, any one."""

    def __init__(
        self,
        topics: Iterable[str] = (),
        agents: Iterable[str] = (),
        frames: range | None = None,
        drop: int | None = None,
    ) -> None:
        self._topics = {topics} if isinstance(topics, str) else set(topics)
        self._agents = set(map(AgentName.parse, [agents] if isinstance(agents, str) else agents))
        self._frames, self._drop = frames, drop
        self.shortfall: str | None = None
        """After `steps`: why the log ended before all that was asked for, if it did."""
        for topic in self._topics:
            if not re.fullmatch(r"[\w-]+(\.\d+)?", topic) or family_of(topic) not in MESSAGE_TYPES:
                hint = suggestion(topic, MESSAGE_TYPES) or f"; there are {', '.join(MESSAGE_TYPES)}"
                raise InputError(f"--topic {shown(topic)}: no such topic{hint}")
        self.families = set(map(family_of, self._topics)) or None

    def check(self, drops: int, source: object) -> None:
        if self._drop is not None and not 0 <= self._drop < drops:
            raise InputError(f"--drop {self._drop}: {source} has drops 0 to {drops - 1}")

    def steps(self, log: Log) -> Iterator[tuple[Step, Iterator[dict[str, Any]]]]:
        """Each step that may hold any of the messages, with those it holds."""
        last_drop = log.scenario.settings.drops - 1 if self._drop is None else self._drop
        for step in log.steps(self.families, self._drop or 0):
            too_late = self._is_past(step)
            if step.drop > last_drop or (too_late and step.drop == last_drop):
                return
            if not too_late:
                yield step, self._messages(log, step)
        self.shortfall = log.shortfall()
        if self.shortfall:
            warn(self.shortfall)

    def in_step(self, step: Step) -> Iterator[dict[str, Any]]:
        """Those in a step of a running simulation, as its log would give them."""
        if self._drop not in (None, step.drop) or self._is_past(step):
            return
        for family, batch in step.batches.items():
            kind = step.publishers[family]
            for message in codec().decode(batch) if family in (self.families or [family]) else ():
                if self._wants(kind, message):
                    yield _headed(step, kind, describe(message))

    def _is_past(self, step: Step) -> bool:
        """A message takes effect in the step that sends it, or later."""
        return self._frames is not None and step.start >= self._frames.stop

    def _messages(self, log: Log, step: Step) -> Iterator[dict[str, Any]]:
        for kind, messages in log.messages(step, even_changed=True):
            for message in messages:
                if self._wants(kind, message):
                    with log.blaming():
                        fields = log.topics[family_of(message.topic)].as_stored(describe(message))
                    yield _headed(step, kind, fields)

    def _wants(self, kind: str, message: Any) -> bool:
        frame, topic, sender = message[:3]
        return (
            (self._frames is None or frame in self._frames)
            and (not self._topics or not self._topics.isdisjoint((topic, family_of(topic))))
            and (not self._agents or not self._agents.isdisjoint(((kind, None), (kind, sender))))
        )


def _headed(step: Step, kind: str, fields: dict[str, Any]) -> dict[str, Any]:
    return {"drop": step.drop, "agent": f"{kind}.{fields['sender']}", **fields}


def read_messages(
    log: Place,
    *,
    topics: Iterable[str] = (),
    agents: Iterable[str] = (),
    frames: range | None = None,
    drop: int | None = None,
) -> Iterator[dict[str, Any]]:
    """The recorded messages, step by step, as dicts with their rows decoded.

    Args:
        log: `messages.mcap`, or the folder that holds it.
        topics: Only these, such as `feedback` or `feedback.3`.
        agents: Only from these senders, such as `terminal` or `terminal.3`.
        frames: Only those that take effect at these frames.
        drop: Only this drop.
    """
    selection = Selection(topics, agents, frames, drop)
    with Log(log) as opened:
        selection.check(opened.scenario.settings.drops, opened.path)
        for _, messages in selection.steps(opened):
            yield from messages
