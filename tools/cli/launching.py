"""The options that all commands which simulate share, and what is done with them."""

import contextlib
import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ifco.tools.cli import live
from ifco.tools.cli.options import JsonOption, OverwriteOption, SetOption, parse_overrides
from ifco.tools.cli.output import finish, stdout_reserved
from ifco.tools.results.folder import Fresh

if TYPE_CHECKING:
    from ifco.tools.launch.plan import LaunchPlan

Command = Callable[..., None]


def _optional(kind: type, metavar: str, text: str) -> Any:
    return Annotated[kind | None, typer.Option(metavar=metavar, help=text)]


_OPTIONS = {
    "assignments": SetOption,
    "out": _optional(Path, "DIR", "Result folder; by default a new one in results/."),
    "overwrite": OverwriteOption,
    "as_json": JsonOption,
    "processes": _optional(int, "N", "Processes that share the agents; 1 stays in this one."),
    "cluster": _optional(Path, "FILE", "Run the agents on this file's hosts."),
    "record": Annotated[
        bool, typer.Option("--record", help="Write every message to messages.mcap.")
    ],
    "workers": _optional(int, "N", "Drops computed at once; by default one per core."),
    "dask": _optional(str, "ADDRESS", "Compute the drops on this Dask scheduler."),
    **live.OPTIONS,
}
_POOL = ("workers", "dask")


def executing(*bus_options: str) -> Callable[[Command], Command]:
    """Give a command the options of execution, gathered in its argument `execution`."""
    names = (*bus_options, *_POOL)

    def decorate(command: Command) -> Command:
        def gathered(**values: Any) -> None:
            from ifco.tools.launch.execution import Execution

            fields = {name: values.pop(name) for name in names}
            given = {name: fields.pop(name) for name in names if name in live.OPTIONS}
            with contextlib.ExitStack() as at_end:
                execution = Execution(**fields, **live.execution_fields(given, at_end))
                command(**values, execution=execution)

        return _posing(gathered, command, "execution", names)

    return decorate


def launching(
    *bus_options: str, show: Callable[[Any, bool], None] = finish
) -> Callable[[Callable[..., "LaunchPlan"]], Command]:
    """Make a command of a function that plans from its own options and `overrides`."""

    def decorate(make_plan: Callable[..., "LaunchPlan"]) -> Command:
        def command(
            assignments: Any, out: Any, overwrite: bool, as_json: bool, execution: Any, **own: Any
        ) -> None:
            from ifco.tools.launch.life import launch

            with stdout_reserved():
                plan = make_plan(**own, overrides=parse_overrides(assignments))
                result = launch(plan, out or Fresh(plan.name), overwrite, execution)
            show(result, as_json)

        shared = ("assignments", "out", "overwrite", "as_json")
        return executing(*bus_options)(_posing(command, make_plan, "overrides", shared))

    return decorate


def _posing(function: Command, model: Any, gathered: str, names: tuple[str, ...]) -> Command:
    """To Typer it then looks like `model`, with these options in place of one argument."""
    own = [p for p in inspect.signature(model).parameters.values() if p.name != gathered]
    for name in names:
        option = _OPTIONS[name]
        default = False if option.__origin__ is bool else None
        kind = inspect.Parameter.KEYWORD_ONLY
        own.append(inspect.Parameter(name, kind, default=default, annotation=option))
    posing: Any = functools.update_wrapper(function, model, ("__name__", "__doc__"), ())
    posing.__signature__, posing.__annotations__ = inspect.Signature(own), {}
    return function
