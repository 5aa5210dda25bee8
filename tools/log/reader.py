"""A log together with its scenario. Opening one imports no code and opens no other file."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ifco.bus.codec import MalformedError
from ifco.bus.log_format import Step
from ifco.bus.log_reader import LogReader
from ifco.scenarios import keys, usercode
from ifco.scenarios.errors import InputError, shown
from ifco.scenarios.scenario import Scenario, blaming
from ifco.tools.log.layout import LAYOUT, codec
from ifco.tools.results.folder import LOG

Place = str | os.PathLike[str]


class Log(LogReader):
    def __init__(self, place: Place) -> None:
        """`place` is the log, or the result folder that holds it."""
        path = Path(place).expanduser()
        if path.is_dir():
            if not (path / LOG).exists():
                raise InputError(f"{path}: has no {LOG}; only a run with --record writes one")
            path /= LOG
        super().__init__(path, LAYOUT)
        self._decode = codec().decode
        try:
            with blaming(str(path)):
                self.scenario = Scenario.from_wire(self.stored_scenario)
        except BaseException:
            self.__exit__()
            raise

    def messages(self, step: Step) -> Iterator[tuple[str, list[Any]]]:
        """The messages of each family, with the kind of agent that sent them."""
        for family in filter(step.batches.__contains__, LAYOUT.schemas):
            try:
                messages = self._decode(step.batches[family])
            except MalformedError as error:
                raise self.corrupt(f"{family} at frame {step.start}: {error}") from None
            yield step.publishers[family], messages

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
        how = "is of a run that did not finish" if self.blocks.indexed else "is cut off"
        return f"{self.path}: {how}"


def refuse_code(scenario: Scenario, path: Path, asked: frozenset[str] = frozenset()) -> None:
    """Raise InputError if the scenario names code at any key but those `asked` for."""
    for key in sorted(set(keys.CODE_KEYS) - asked):
        if usercode.is_reference(value := keys.value_at(scenario.settings, key)):
            raise InputError(
                f"{path}: its {key} is the Python code {shown(value)}, which this would run; "
                "if you trust the log, add --allow-code"
            )
