"""`ifco benchmark`."""

import importlib
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from ifco.scenarios.errors import InputError, shown, suggestion
from ifco.tools.cli.errors import note
from ifco.tools.cli.options import JsonOption, SetOption, parse_overrides
from ifco.tools.cli.output import print_json

if TYPE_CHECKING:
    from ifco.tools.dev.benchmark.gauges import Figure

MODULE_OF_PART = {
    "speed": "speed",
    "scale": "speed",
    "hosts": "hosts",
    "memory": "speed",
    "study": "speed",
    "start": "speed",
    "profile": "profile",
    "floor": "floor",
    "recording": "recording",
    "log-memory": "recording",
    "viewer": "viewer",
    "link": "link",
    "learning": "learning",
}


def benchmark(
    parts: Annotated[
        list[str] | None,
        typer.Argument(metavar="[PART]...", help=f"By default all: {', '.join(MODULE_OF_PART)}."),
    ] = None,
    rounds: Annotated[int, typer.Option(min=1, max=100, help="Repeats of each timing.")] = 3,
    length: Annotated[float, typer.Option(min=0.01, max=100, help="Scales every run.")] = 1.0,
    assignments: SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Measure speed and memory, beside a peer and against the targets."""
    from ifco.tools.dev.benchmark.gauges import Bench

    for part in parts or []:
        if part not in MODULE_OF_PART:
            choices = ", ".join(MODULE_OF_PART) + suggestion(part, MODULE_OF_PART)
            raise InputError(f"the part {shown(part)} is not one of {choices}")
    bench, rows = Bench(parse_overrides(assignments), rounds, length), []
    bench.scenario(1)
    say = note if as_json else typer.echo
    for part in parts or MODULE_OF_PART:
        say(part)
        module = importlib.import_module(f"ifco.tools.dev.benchmark.{MODULE_OF_PART[part]}")
        for figure in getattr(module, part.replace("-", "_"))(bench):
            say(_line(figure))
            rows.append({"part": part, **asdict(figure), "met": figure.met})
    if as_json:
        print_json(rows)


def _line(figure: "Figure") -> str:
    digits = 0 if figure.value >= 100 else 2
    line = f"  {figure.name:<44} {figure.value:>8,.{digits}f} {figure.unit}"
    if figure.met is None:
        return line
    target = f"at most {figure.at_most}" if figure.at_most else f"at least {figure.at_least}"
    return f"{line} ({target}: {'met' if figure.met else 'MISSED'})"
