"""One page's questions, and the answer to each."""

from typing import Literal

from pydantic import BaseModel, NonNegativeInt

from ifco.tools.console.text import printable
from ifco.tools.live.viewer.scene import Scene
from ifco.tools.live.viewer.sources import LiveSource, Showing, Source
from ifco.tools.live.viewer.views import Answer, DropView


class Question(BaseModel, strict=True):
    """A number beyond the last stands for the last, and so does a missing drop or moment."""

    drop: NonNegativeInt | None = None
    moment: NonNegativeInt | None = None
    resource: NonNegativeInt = 0
    span: Literal[0, 1, 2] = 1
    """Averages cover one moment, a second, or `window_s`."""
    terminal: NonNegativeInt | None = None


class Talk:
    """Leaves out of an answer the layout and the course that the page already has."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._layout_of: int | None = None
        self._course_of: tuple[int, int, int] | None = None

    @property
    def has_shown(self) -> bool:
        return self._layout_of is not None

    def answer(self, question: Question) -> Answer:
        source, settings = self._source, self._source.scenario.settings
        showing = source.showing(question.drop and min(question.drop, settings.drops - 1))
        # Read first, or the last moments could arrive unseen after the answer is made.
        running, growing, trouble = source.running, showing.growing, showing.trouble
        try:
            shown = self._show(showing, question)
        except (ValueError, LookupError) as error:
            shown, trouble = {}, f"This drop cannot be shown: {error}"
        return {
            "name": printable(source.scenario.name),
            "scheme": printable(settings.scheme.name),
            "standard": settings.link.standard,
            "live": isinstance(source, LiveSource),
            "running": running,
            "growing": growing,
            "trouble": trouble and printable(trouble),
            "drops": settings.drops,
            "drop": showing.drop,
            **shown,
        }

    def _show(self, showing: Showing, question: Question) -> Answer:
        if not (showing.reel and (count := showing.reel.count)):
            return {}
        if not showing.view:
            scene = Scene(showing.scenario, showing.drop, showing.reel)
            showing.view = DropView(scene, self._source.barred)
        view: DropView = showing.view
        moment = count - 1 if question.moment is None else min(question.moment, count - 1)
        chosen = moment, view.spans[question.span], min(question.resource, view.resources - 1)
        answer = {"count": count, "moment": moment, "map": view.moment(*chosen)}
        if question.terminal is not None and question.terminal < view.reel.terminals:
            answer["terminal"] = view.terminal(question.terminal, count, *chosen)
        if self._layout_of != showing.drop:
            answer["layout"] = view.layout()
        if self._course_of != (course_of := (showing.drop, count, chosen[1])):
            answer["course"] = view.course(count, chosen[1])
        self._layout_of, self._course_of = showing.drop, course_of
        return answer
