"""What the bus knows of agents: state machines that exchange messages stamped with a frame."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol


class Message(Protocol):
    """A named tuple that starts with these fields and holds only what msgpack carries as is."""

    @property
    def frame(self) -> int:
        """The frame at which it takes effect."""

    @property
    def topic(self) -> str:
        """`family` or `family.number`; the family decides the message's type."""

    @property
    def sender(self) -> int:
        """The sender's index in its kind. Each family is published by one kind."""


class Agent(Protocol):
    def step(self, start: int, stop: int, inbox: list[Any]) -> Sequence[Message]:
        """Advance through frames `start` to `stop - 1`.

        `inbox` holds the new messages with `frame < stop`, ordered by frame, topic and sender,
        and then in the order sent.
        """


@dataclass(frozen=True)
class Kind:
    """All agents of one class."""

    name: str
    count: int
    build: Callable[[int], Agent]
    topics: Callable[[int], Sequence[str]]
    """The topics an agent subscribes to, matched whole."""
    lookahead_frames: Mapping[str, int]
    """The kinds this one waits for, and how far it may run ahead of each: see `Promise`."""
    group: Callable[[int], int] | None = None
    """Agents of all kinds with the same group talk mostly to each other."""
    rhythms: Mapping[str, tuple[int, int]] = field(default_factory=dict)
    """The period and phase of the only frames for which it hears from some of those kinds."""
    reach: Callable[[int], Iterable[int]] | None = None
    """The groups that an agent deals with, if not just its own. With neither, it is all."""
    nearby: Collection[str] = ()
    """Of those kinds, it hears only agents that deal with one of the same groups."""

    def promise(self, source: str) -> "Promise":
        return Promise(self.lookahead_frames[source], *self.rhythms.get(source, ()))


@dataclass(frozen=True)
class System:
    """The agents of one simulation. Kinds are listed in an order in which a step can run."""

    kinds: Sequence[Kind]
    first_frame: int
    """Not positive, and a multiple of `step_frames`; the frames before 0 set the system up."""
    stop_frame: int
    step_frames: int
    message_types: Mapping[str, type]
    """The named tuple of each family of topics."""
    group_places: Sequence[Sequence[float]] = ()
    """Coordinates of each group. Those that lie close together talk more."""
    divide: Callable[["System", Sequence[int]], "System"] | None = None
    """Gives a system with the same results, in which a single agent has become one per region."""

    def steps(self) -> Iterator[tuple[int, int]]:
        for start in range(self.first_frame, self.stop_frame, self.step_frames):
            yield start, min(start + self.step_frames, self.stop_frame)


Interest = Mapping[str, tuple[Sequence[str], int, int]]
"""What a tap needs of each kind: some families, in steps with a frame of this period and phase."""


def is_due(interest: Interest, kind_name: str, start: int, step_frames: int) -> bool:
    if kind_name not in interest:
        return False
    _, period, phase = interest[kind_name]
    return (phase - start) % period < step_frames


def of_interest(
    interest: Interest | None, kind_name: str, start: int, step_frames: int, sent: list[Any]
) -> list[Any]:
    """Of what a kind sent in a step, at least what is needed. Without an interest, that is all."""
    if interest is None:
        return sent
    if not is_due(interest, kind_name, start, step_frames):
        return []
    prefixes = tuple(interest[kind_name][0])
    return [message for message in sent if message[1].startswith(prefixes)]


class Promise(NamedTuple):
    """When the messages of one kind to another can take effect."""

    lookahead_frames: int
    period_frames: int = 1
    phase_frames: int = 0

    def horizon(self, start: int) -> int:
        """The earliest frame for a message sent in the step at `start`, or later.

        A step may run once the horizon of everything it waits for has reached its `stop`. Set-up
        always reaches frame 0, however long the lookahead.
        """
        lookahead, period, phase = self
        earliest = start + lookahead if start >= 0 else min(start + lookahead, 0)
        return earliest + (phase - earliest) % period
