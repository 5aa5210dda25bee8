"""The options by which other programs follow a run."""

from functools import partial
from typing import Annotated, Any

import typer

from ifco.scenarios.errors import InputError
from ifco.tools.cli import options

OPTIONS: dict[str, Any] = {
    "publish": options.PublishOption,
    "speed": Annotated[
        float | None, typer.Option(metavar="X", help="Publish at no more than X times real time.")
    ],
    "topic": options.TopicOption,
    "agent": options.AgentOption,
    "frames": options.FramesOption,
    "drop": options.DropOption,
}
_NEEDS = dict.fromkeys(("speed", "topic", "agent", "frames", "drop"), "publish")


def execution_fields(given: dict[str, Any]) -> dict[str, Any]:
    """What the values of these options mean for the `Execution`."""
    for name, needed in _NEEDS.items():
        if given.get(name) is not None and given[needed] is None:
            raise InputError(f"--{name.replace('_', '-')} goes only with --{needed}")
    listeners = []
    if given.get("publish") is not None:
        from ifco.tools.log.publishing import publishing
        from ifco.tools.log.selection import Selection

        filters = options.parse_filters(*map(given.get, ("topic", "agent", "frames", "drop")))
        speed = given["speed"] or 0.0
        listeners.append(partial(publishing, Selection(**filters), given["publish"], speed))
    return {"listeners": listeners}
