"""Arguments and options that several commands share."""

import re
from typing import Annotated, Any

import typer

from ifco.scenarios.errors import InputError, shown

ScenarioArgument = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A preset's name or a TOML file.")
]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a setting. Repeatable."),
]
OverwriteOption = Annotated[
    bool, typer.Option("--overwrite", help="Replace earlier results in the folder.")
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON value.")]
AllowCodeOption = Annotated[
    bool, typer.Option("--allow-code", help="Run the Python code that the scenario names.")
]
PublishOption = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Publish messages, e.g. on tcp://127.0.0.1:5556."),
]
TopicOption = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME[.N]", help="Only this topic, e.g. feedback.3. Repeatable."),
]
AgentOption = Annotated[
    list[str] | None, typer.Option(metavar="KIND[.N]", help="Only this sender, e.g. transceiver.4.")
]
FramesOption = Annotated[
    str | None, typer.Option(metavar="A:B", help="Only messages for frames A to B - 1.")
]
DropOption = Annotated[int | None, typer.Option(metavar="N", help="Only this drop.")]


def parse_overrides(assignments: list[str] | None) -> dict[str, Any]:
    """The values of `--set`, by dotted key."""
    from ifco.scenarios.loader import parse_assignment

    return dict(parse_assignment(text) for text in assignments or [])


def parse_filters(
    topics: list[str] | None, agents: list[str] | None, frames: str | None, drop: int | None
) -> dict[str, Any]:
    """The arguments of a `Selection`."""
    return {"topics": topics or (), "agents": agents or (), "frames": _frames(frames), "drop": drop}


def _frames(text: str | None) -> range | None:
    if text is None:
        return None
    match = re.fullmatch(r"(-?[0-9]{1,12})?(:(-?[0-9]{1,12})?)?", text.replace(" ", ""))
    if match and (match[1] or match[2]):
        first = int(match[1] or -(2**62))
        if frames := range(first, int(match[3] or 2**62) if match[2] else first + 1):
            return frames
    raise InputError(f"--frames {shown(text)}: expected A, A:B with B above A, A: or :B")
