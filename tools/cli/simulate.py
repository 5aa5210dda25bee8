"""`ifco run`, `compare`, `sweep`, `worth` and `resume`."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ifco.scenarios.errors import InputError
from ifco.tools.cli import live
from ifco.tools.cli.launching import executing, launching
from ifco.tools.cli.options import AllowCodeOption, JsonOption, ScenarioArgument
from ifco.tools.cli.output import finish, stdout_reserved

if TYPE_CHECKING:
    from ifco.tools.launch.execution import Execution
    from ifco.tools.launch.plan import LaunchPlan

BaselineOption = Annotated[
    str | None,
    typer.Option(metavar="LABEL", help="The variant gains are measured against; else the first."),
]


@launching("processes", "cluster", "record", *live.OPTIONS)
def run(scenario: ScenarioArgument, overrides: dict[str, Any]) -> "LaunchPlan":
    """Simulate a scenario and print its throughputs."""
    from ifco.tools.launch import plan

    return plan.run(scenario, overrides)


@launching()
def compare(
    scenario: ScenarioArgument,
    overrides: dict[str, Any],
    schemes: Annotated[list[str], typer.Option(metavar="A,B,...", help="The schemes to compare.")],
    baseline: BaselineOption = None,
) -> "LaunchPlan":
    """Run several schemes on the same drops and print their gains."""
    from ifco.tools.launch import plan

    return plan.compare(scenario, split_values("--schemes", ",".join(schemes)), baseline, overrides)


@launching()
def sweep(
    scenario: ScenarioArgument,
    overrides: dict[str, Any],
    vary: Annotated[
        list[str],
        typer.Option(metavar="KEY=V1,V2,...", help="A setting and its values. Repeatable."),
    ],
    baseline: BaselineOption = None,
) -> "LaunchPlan":
    """Run every combination of some settings on the same drops."""
    from ifco.tools.launch import plan

    return plan.sweep(scenario, parse_vary(vary), baseline, overrides)


@launching()
def worth(
    scenario: ScenarioArgument,
    overrides: dict[str, Any],
    schemes: Annotated[
        list[str] | None, typer.Option(metavar="A,B,...", help="By default all built-in ones.")
    ] = None,
    loads: Annotated[
        list[str] | None,
        typer.Option(
            metavar="BPS,...",
            help="Bit/s of files for each terminal, such as 60e3,300e3,greedy; by default to suit.",
        ),
    ] = None,
) -> "LaunchPlan":
    """Run all schemes over load, against the best one that needs no coordinator."""
    from ifco.scenarios.loader import parse_value
    from ifco.tools.launch.loads import worth as over_load

    names = split_values("--schemes", ",".join(schemes)) if schemes else None
    texts = split_values("--loads", ",".join(loads).lower()) if loads else []
    rates = [parse_value("traffic.rate_bps", text) for text in texts]
    return over_load(scenario, names, rates or None, overrides)


@executing("processes", "cluster", *live.COORDINATOR_OPTIONS)
def resume(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder of a run or study.")],
    execution: "Execution",
    as_json: JsonOption = False,
    allow_code: AllowCodeOption = False,
) -> None:
    """Finish a run or study that was interrupted, killed or failed."""
    from ifco.tools.launch import life

    with stdout_reserved():
        result = life.resume(folder, allow_code, execution)
    finish(result, as_json)


def parse_vary(options: list[str]) -> dict[str, list[Any]]:
    from ifco.scenarios.loader import parse_value
    from ifco.scenarios.scenario import blaming

    vary = {}
    for option in options:
        key, equals, values = (part.strip() for part in option.partition("="))
        if not key or not equals:
            raise InputError(f"--vary {option}: expected KEY=V1,V2,...")
        if key in vary:
            raise InputError(f"--vary {key}: given twice; list all its values in one")
        with blaming("--vary"):
            vary[key] = [parse_value(key, text) for text in split_values(key, values)]
    return vary


def split_values(option: str, text: str) -> list[str]:
    """Split at the commas outside quotes and brackets."""
    values, depth = [""], 0
    for token in re.findall(r""""(?:[^"\\]|\\.)*"|(?<!\w)'[^']*'|.""", text, re.DOTALL):
        depth += (token in ("[", "{")) - (token in ("]", "}"))
        if token == "," and depth <= 0:
            values.append("")
        else:
            values[-1] += token
    if not all(value.strip() for value in values):
        raise InputError(f"{option}: {text!r} has an empty value")
    return [value.strip() for value in values]
