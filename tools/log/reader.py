"""A log together with its scenario. Opening one imports no code and opens no other file."""

import contextlib
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ifco.bus.codec import MalformedError
from ifco.bus.log_format import Step
from ifco.bus.log_reader import LogReader
from ifco.bus.log_writer import channel_ids
from ifco.scenarios import keys, usercode
from ifco.scenarios.errors import InputError, shown
from ifco.scenarios.files import Place
from ifco.scenarios.scenario import Scenario, blaming
from ifco.tools.log.layout import LAYOUT, family_of
from ifco.tools.log.stored import StoredTopic
from ifco.tools.results.folder import LOG, is_being_written

FOLLOW_S = 0.1


class Log(LogReader):
    def __init__(self, place: Place) -> None:
        """`place` is the log, or the result folder that holds it."""
        path = Path(place).expanduser()
        if path.is_dir():
            if not (path / LOG).exists():
                raise InputError(f"{path}: has no {LOG}; only a run with --record writes one")
            path /= LOG
        super().__init__(path, LAYOUT)
        self.topics: dict[str, StoredTopic] = {}
        """The families declared so far that this version knows."""
        self._unchanged: dict[str, StoredTopic] = {}
        self._declared = 0
        try:
            with blaming(str(path)):
                self.scenario = Scenario.from_wire(self.stored_scenario)
        except BaseException:
            self.__exit__()
            raise

    @property
    def is_as_written_today(self) -> bool:
        """After a pass over its steps: whether today's steps can be appended."""
        channels = {topic: number for number, topic in self.channels.items()}
        stored = self.format_version, self.schemas, channels
        today = LAYOUT.format.version, LAYOUT.schemas, channel_ids(LAYOUT)
        return self.blocks.sealed and stored == today

    def messages(self, step: Step, even_changed: bool = False) -> Iterator[tuple[str, list[Any]]]:
        """The messages of each family, with the kind of agent that sent them."""
        for family in filter(step.batches.__contains__, LAYOUT.schemas):
            yield step.publishers[family], self.batch(step, family, even_changed)

    def batch(self, step: Step, family: str, even_changed: bool = False) -> list[Any]:
        """As today's messages. A family whose meaning has changed since has none."""
        self._read_schemas()
        topic = (self.topics if even_changed else self._unchanged).get(family)
        try:
            return topic.decode(step.batches[family]) if topic and family in step.batches else []
        except MalformedError as error:
            raise self.corrupt(f"{family} at frame {step.start}: {error}") from None

    def comparable(self, messages: list[Any]) -> list[Any]:
        """Of today's messages, the topics and fields that the log has with the same meaning."""
        self._read_schemas()
        topics = (self._unchanged.get(family_of(message.topic)) for message in messages)
        return [it.comparable(m) for it, m in zip(topics, messages, strict=True) if it]

    def _read_schemas(self) -> None:
        """A copy by another tool declares each family only before its first message."""
        if self._declared == len(self.schemas):
            return
        self._declared = len(self.schemas)
        for family in self.schemas.keys() & LAYOUT.schemas.keys() - self.topics.keys():
            try:
                self.topics[family] = StoredTopic(family, self.schemas[family])
            except ValueError as error:
                raise InputError(
                    f"{self.path}: its messages on {shown(family)} cannot be read: {error}; "
                    f"use the version that wrote it, {shown(self.versions.get('ifco'))}"
                ) from None
        self._unchanged = LAYOUT.format.upgraded(dict(self.topics), self.format_version)

    def sent_by(self, step: Step) -> dict[str, list[Any]]:
        """The messages of each kind of agent."""
        sent: dict[str, list[Any]] = {}
        for kind_name, messages in self.messages(step):
            sent.setdefault(kind_name, []).extend(messages)
        return sent

    @contextlib.contextmanager
    def blaming(self) -> Iterator[None]:
        """Around the use of messages: checksums can be right and the contents still nonsense."""
        try:
            yield
        except InputError:
            raise
        except (ValueError, TypeError, LookupError, AttributeError, ArithmeticError) as error:
            raise self.corrupt(f"its messages make no sense ({error})") from error

    def shortfall(self) -> str | None:
        """After a pass over all steps: why it is not the whole run, if it is not."""
        if self.blocks.indexed and self.drops_done >= self.scenario.settings.drops:
            return None
        if self.blocks.indexed:
            return f"{self.path}: is of a run that did not finish"
        return f"{self.path}: is {'still being written' if self._is_growing() else 'cut off'}"

    def follow(self) -> None:
        """From now on, wait for further steps as long as its run goes on."""

        def wait_for_more() -> bool:
            if growing := self._is_growing():
                time.sleep(FOLLOW_S)
            return growing

        self.blocks.wait_for_more = wait_for_more

    def _is_growing(self) -> bool:
        return self.path.name == LOG and is_being_written(self.path.parent)


def refuse_code(scenario: Scenario, path: Path, asked: frozenset[str] = frozenset()) -> None:
    """Raise InputError if the scenario names code at any key but those `asked` for."""
    for key in sorted(set(keys.CODE_KEYS) - asked):
        if usercode.is_reference(value := keys.value_at(scenario.settings, key)):
            raise InputError(
                f"{path}: its {key} is the Python code {shown(value)}, which this would run; "
                "if you trust the log, add --allow-code"
            )
