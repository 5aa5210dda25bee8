"""`ifco reproduce`."""

import contextlib
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ifco.tools.cli.launching import launching
from ifco.tools.cli.output import finish, print_json, stdout_reserved

if TYPE_CHECKING:
    from ifco.tools.launch.plan import LaunchPlan
    from ifco.tools.results.objects import StudyResult


def _show(study: "StudyResult", as_json: bool) -> None:
    from ifco.tools.paper.outcome import Reproduction, plain

    result = Reproduction.of(study)
    if as_json:
        print_json(plain(result))
    with stdout_reserved() if as_json else contextlib.nullcontext():
        finish(result, as_json=False)


@launching(show=_show)
def reproduce(
    overrides: dict[str, Any],
    quick: Annotated[
        bool, typer.Option("--quick", help="Fewer points and drops, in a quarter of the time.")
    ] = False,
) -> "LaunchPlan":
    """Redraw the paper's result figures and judge its claims."""
    from ifco.tools.launch import plan

    return plan.reproduce(quick, overrides)
