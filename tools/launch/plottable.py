"""Results as users get them: with `plot`, which needs the reports and so cannot lie below them."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

from ifco.scenarios.errors import InputError, shown, suggestion
from ifco.tools.paper.outcome import Reproduction
from ifco.tools.paper.plan import is_reproduction
from ifco.tools.results.objects import Result, RunResult, StudyResult
from ifco.tools.results.worth import Worth

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Kind = TypeVar("Kind")


class _Plotting:
    def plot(self, name: str) -> "Figure":
        """Draw one of the report's figures anew, as a Matplotlib figure to change and save.

        Args:
            name: Its file's name in `figures/` without the suffix, such as `"throughput-cdf"`.

        Raises:
            InputError: If this result has no such figure. The message lists those that it has.
        """
        from ifco.tools.paper.figures import paper_pictures
        from ifco.tools.report.canvas import editable
        from ifco.tools.report.writer import page_of

        assert isinstance(self, Result)
        if isinstance(self, StudyResult) and is_reproduction(self):
            pictures = paper_pictures(self)
        else:
            pictures = page_of(self).pictures
        names = [picture.name for picture in pictures]
        if name not in names:
            known = f"choose from {', '.join(names)}" if names else "this result has none"
            raise InputError(f"no figure {shown(name)}; {known}{suggestion(str(name), names)}")
        return editable(pictures[names.index(name)])


class PlottableRun(_Plotting, RunResult):
    __doc__ = RunResult.__doc__


class PlottableStudy(_Plotting, StudyResult):
    __doc__ = StudyResult.__doc__
    runs: Sequence[PlottableRun]

    def __iter__(self) -> Iterator[PlottableRun]:
        return iter(self.runs)


class PlottableWorth(PlottableStudy, Worth):
    __doc__ = Worth.__doc__


class PlottableReproduction(PlottableStudy, Reproduction):
    __doc__ = Reproduction.__doc__


def plottable(result: Result) -> PlottableRun | PlottableStudy:
    if isinstance(result, RunResult):
        return _recast(result, PlottableRun)
    kind = PlottableWorth if isinstance(result, Worth) else PlottableStudy
    return _recast(result, kind, runs=[plottable(run) for run in result])


def _recast(result: Result, kind: type[Kind], **changes: Any) -> Kind:
    """With its summary too, if that is known, since resampling a large study takes seconds."""
    twin = object.__new__(kind)
    vars(twin).update(vars(result), **changes)
    return twin
