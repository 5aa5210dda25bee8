"""`ifco replay`."""

import dataclasses
import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ifco.bus.errors import RunError
from ifco.scenarios.errors import InputError, counted
from ifco.tools.cli.errors import note
from ifco.tools.cli.options import (
    AgentOption,
    AllowCodeOption,
    DropOption,
    FramesOption,
    JsonOption,
    OverwriteOption,
    PublishOption,
    SetOption,
    TopicOption,
    parse_filters,
    parse_overrides,
)
from ifco.tools.cli.output import print_json, stdout_reserved
from ifco.tools.console.text import printable

if TYPE_CHECKING:
    from ifco.tools.log.verification import Verification
    from ifco.tools.results.objects import RunResult

_FILTERS = {"--topic", "--agent", "--frames", "--drop"}
_TAKES = {
    "--verify": {"--agent", "--set", "--allow-code", "--out", "--overwrite", "--json"},
    "--publish": {*_FILTERS, "--speed"},
    "--list": {*_FILTERS, "--allow-code"},
    "plain replay": {"--out", "--overwrite", "--json", "--allow-code"},
}


def replay(
    log: Annotated[Path, typer.Argument(metavar="LOG", help="messages.mcap, or its folder.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the results and the report there.")
    ] = None,
    overwrite: OverwriteOption = False,
    as_json: JsonOption = False,
    verify: Annotated[
        bool, typer.Option("--verify", help="Run the agents again; name the first difference.")
    ] = False,
    assignments: SetOption = None,
    allow_code: AllowCodeOption = False,
    as_list: Annotated[bool, typer.Option("--list", help="Print messages as JSON lines.")] = False,
    publish: PublishOption = None,
    speed: Annotated[
        float | None,
        typer.Option(metavar="X", help="Publish at X times real time (1); 0 is no limit."),
    ] = None,
    topic: TopicOption = None,
    agent: AgentOption = None,
    frames: FramesOption = None,
    drop: DropOption = None,
) -> None:
    """Recompute a recorded run's results, or list, publish or verify its messages."""
    values = {
        "--out": out, "--overwrite": overwrite, "--json": as_json, "--verify": verify,
        "--set": assignments, "--allow-code": allow_code, "--list": as_list, "--publish": publish,
        "--speed": speed, "--topic": topic, "--agent": agent, "--frames": frames, "--drop": drop,
    }  # fmt: skip
    mode = _mode({flag for flag, it in values.items() if it is not None and it is not False})
    chosen = parse_filters(topic, agent, frames, drop)
    if publish is not None:
        _publish(log, chosen, publish, 1.0 if speed is None else speed)
    elif mode == "--list":
        _list(log, chosen)
    else:
        from ifco.tools import api

        with stdout_reserved():
            verification = _verify(log, agent, assignments, allow_code) if verify else None
            result = api.replay(log, out=out, overwrite=overwrite)
        _print(result, verification, as_json)


def _mode(flags: set[str]) -> str:
    implied = "--list" if flags & _FILTERS else "plain replay"
    mode = next((mode for mode in _TAKES if mode in flags), implied)
    if stray := sorted(flags - _TAKES[mode] - {mode}):
        raise InputError(f"{stray[0]} does not go with {mode}")
    return mode


def _list(log: Path, chosen: dict[str, Any]) -> None:
    from ifco.tools.log.differences import json_ready
    from ifco.tools.log.selection import read_messages

    encode = json.JSONEncoder(allow_nan=False, separators=(",", ":")).encode
    line = None
    for message in read_messages(log, **chosen):
        try:
            line = encode(message)
        except (ValueError, TypeError):
            line = encode(json_ready(message))
        print(line)
    sys.stdout.flush()
    if line is None:
        note("No message in the log passes these filters")


def _publish(log: Path, chosen: dict[str, Any], address: str, speed: float) -> None:
    from ifco.tools.log.publishing import publish
    from ifco.tools.log.reader import Log
    from ifco.tools.log.selection import Selection

    with Log(log) as opened:
        sent = publish(opened, Selection(**chosen), address, speed, note)
    note(f"Published {counted(sent, 'message')}")


def _verify(
    log: Path, agents: list[str] | None, assignments: list[str] | None, allow_code: bool
) -> "Verification":
    from ifco.tools.log.verification import verify

    if agents and len(agents) > 1:
        raise InputError("--verify takes one --agent: a kind, or one of a kind")
    agent, overrides = agents[0] if agents else None, parse_overrides(assignments)
    return verify(log, agent=agent, overrides=overrides, allow_code=allow_code)


def _print(result: "RunResult", verification: "Verification | None", as_json: bool) -> None:
    lines = [f"Results are in {printable(str(result.folder))}"] if result.folder else []
    extra = {"verification": dataclasses.asdict(verification)} if verification else {}
    if verification and not verification.difference:
        lines.append(f"Verified: {counted(verification.messages, 'message')}, all as recorded")
    if as_json:
        print_json(result.summary | extra)
    else:
        print(result, flush=True)
    for line in lines:
        print(line, file=sys.stderr if as_json else sys.stdout, flush=True)
    if result.error:
        note(f"warning: {result.error}; these are the results of its whole steps")
    if verification and verification.difference:
        raise RunError(f"first difference: {verification.difference}")
