"""Where the viewer's drops come from: a log, or the running simulation."""

import threading
from collections import defaultdict
from typing import Any

from ifco.agents.timing import Timing
from ifco.agents.wire.messages import Setup
from ifco.bus.agent import Interest, System, is_due
from ifco.scenarios.errors import InputError
from ifco.scenarios.files import Place
from ifco.scenarios.scenario import Scenario
from ifco.scenarios.usercode import is_reference
from ifco.tools.console.caution import warn
from ifco.tools.live.viewer.reel import FAMILIES, Reel, sample_period
from ifco.tools.log.layout import codec
from ifco.tools.log.reader import Log

KEPT_DROPS = 2


class Showing:
    """One drop as it comes in."""

    def __init__(self, scenario: Scenario, drop: int) -> None:
        self.scenario, self.drop = scenario, drop
        self.reel: Reel | None = None
        self.growing = True
        self.trouble: str | None = None
        """Why it ended early."""
        self.view: Any = None
        """The server's, kept here so that it goes when the drop does."""

    def step(self, stop: int, messages: list[Any]) -> None:
        if not self.reel and (setup := next((m for m in messages if type(m) is Setup), None)):
            self.reel = Reel(self.scenario.settings, setup)
        if self.reel:
            self.reel.step(stop, messages)

    def end(self, trouble: str | None) -> None:
        """`trouble` counts only if the drop is not whole."""
        if self.growing and not (self.reel and self.reel.is_whole):
            self.trouble = trouble
        self.growing = False


class LogSource:
    """Reads a drop, in a thread of its own, when a page first asks for it."""

    running = False

    def __init__(self, place: Place, allow_code: bool) -> None:
        with Log(place) as log:
            self.scenario, self._path = log.scenario, log.path
        self.barred = None
        if is_reference(self.scenario.settings.radio.path_loss) and not allow_code:
            self.barred = (
                "Interferers need the path-loss model, which is Python code named by this log. "
                "If you trust the log, add --allow-code."
            )
        self._kept: dict[int, Showing] = {}
        self.showing(0)

    def showing(self, drop: int | None) -> Showing:
        drop = drop or 0
        if not (showing := self._kept.pop(drop, None)):
            showing = Showing(self.scenario, drop)
            threading.Thread(target=self._read, args=[showing], daemon=True).start()
        self._kept[drop] = showing
        while len(self._kept) > KEPT_DROPS:
            self._kept.pop(next(iter(self._kept))).growing = False
        return showing

    def _read(self, showing: Showing) -> None:
        trouble: str | None = "It could not be read."
        try:
            with Log(self._path) as log, log.blaming():
                log.follow()
                for step in log.steps(FAMILIES, showing.drop):
                    if not showing.growing or step.drop > showing.drop:
                        break
                    sampled = showing.reel and showing.reel.wants_bursts(step.stop)
                    families = (it for it in FAMILIES if sampled or it != "bursts")
                    showing.step(step.stop, [m for it in families for m in log.batch(step, it)])
                trouble = log.shortfall()
        except (InputError, OSError) as error:
            trouble = str(error)
        finally:
            showing.end(trouble)


class LiveSource:
    """A listener to a run. It never waits, and a fault of its own never ends the run."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.running = scenario, True
        self.barred = None
        if is_reference(scenario.settings.radio.path_loss):
            # Called from a second thread, such code could change what the run itself gets.
            self.barred = (
                "Your own path-loss model is not called beside a run. For interferers, "
                "use --record and then ifco watch --allow-code."
            )
        self._kept = [Showing(scenario, 0)]
        self._decode = codec().decode
        settings = scenario.settings
        self.interest: Interest = {
            "channel": (["setup"], 2**31, Timing.of(settings, False, False).first_pilot),
            "coordinator": (["colours"], 1, 0),
            "terminal": (["attachments", "feedback"], 1, 0),
            "transceiver": (["bursts"], sample_period(settings), 0),
        }

    def showing(self, drop: int | None) -> Showing:
        """The latest, unless one that is still kept is asked for."""
        kept = self._kept
        return next((it for it in kept if it.drop == drop), kept[-1])

    def begin_drop(self, drop: int, system: System) -> None:
        if drop != self._kept[-1].drop:
            self._kept = [*self._kept, Showing(self.scenario, drop)][-KEPT_DROPS:]
        self._system, self._start = system, system.first_frame
        self._held: defaultdict[int, list[Any]] = defaultdict(list)

    def write(self, kind_name: str, start: int, payload: bytes) -> None:
        # Beside another tap, it is given everything.
        if is_due(self.interest, kind_name, start, self._system.step_frames):
            self.hear(start, self._decode(payload))

    def hear(self, start: int, messages: list[Any]) -> None:
        if self._kept[-1].growing:
            self._held[start] += messages

    def step_done(self, stop: int) -> None:
        showing = self._kept[-1]
        while self._start < stop and showing.growing:
            messages = self._held.pop(self._start, [])
            self._start += self._system.step_frames
            try:
                showing.step(self._start, messages)
            except Exception as error:
                showing.end(f"The viewer failed: {error!r}")
                warn(f"the viewer failed, but the run goes on: {error!r}")

    def end_drop(self) -> None:
        self.step_done(self._system.stop_frame)
        self._kept[-1].end(None)

    def end_run(self, error: BaseException | None) -> None:
        self._kept[-1].end(f"The run ended early: {str(error) or 'interrupted'}")
        self.running = False


Source = LogSource | LiveSource
