"""The options by which other programs follow a run, or take part in it."""

from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from ifco.scenarios.errors import InputError
from ifco.tools.cli import options
from ifco.tools.cli.watch import PortOption

COORDINATOR_OPTIONS: dict[str, Any] = {
    "coordinator": Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Let the program that connects there coordinate."),
    ],
    "coordinator_key": Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Admit only this .pub key, from any machine."),
    ],
    "wait": Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="The longest wait for that program, or an answer."),
    ],
}
OPTIONS: dict[str, Any] = {
    **COORDINATOR_OPTIONS,
    "publish": options.PublishOption,
    "speed": Annotated[
        float | None, typer.Option(metavar="X", help="Publish at no more than X times real time.")
    ],
    "topic": options.TopicOption,
    "agent": options.AgentOption,
    "frames": options.FramesOption,
    "drop": options.DropOption,
    "watch": Annotated[bool, typer.Option("--watch", help="Show the run in the browser.")],
    "port": PortOption,
}
_NEEDS = dict.fromkeys(("speed", "topic", "agent", "frames", "drop"), "publish") | {"port": "watch"}
_NEEDS |= dict.fromkeys(("coordinator_key", "wait"), "coordinator")


def execution_fields(given: dict[str, Any], at_end: ExitStack) -> dict[str, Any]:
    """What the values of these options mean for the `Execution`. `at_end` outlasts the output."""
    for name, needed in _NEEDS.items():
        if given.get(name) is not None and given[needed] in (None, False):
            raise InputError(f"--{name.replace('_', '-')} goes only with --{needed}")
    listeners: list[Any] = []
    if given.get("watch"):
        from ifco.tools.live.viewer.watching import Watching

        listeners.append(at_end.enter_context(Watching(given["port"])).listener)
    if given.get("publish") is not None:
        from ifco.tools.log.publishing import publishing
        from ifco.tools.log.selection import Selection

        filters = options.parse_filters(*map(given.get, ("topic", "agent", "frames", "drop")))
        speed = given["speed"] or 0.0
        listeners.append(partial(publishing, Selection(**filters), given["publish"], speed))
    coordinator = None
    if given.get("coordinator") is not None:
        from ifco.tools.live.port import listening

        coordinator = partial(listening, *(given[name] for name in COORDINATOR_OPTIONS))
    return {"listeners": listeners, "coordinator": coordinator}
