"""`ifco run`, `compare` and `sweep`."""

import re
from pathlib import Path
from typing import Annotated, Any

import typer

from ifco.scenarios.errors import InputError
from ifco.tools.cli.options import (
    DaskOption,
    JsonOption,
    OutOption,
    OverwriteOption,
    ScenarioArgument,
    SetOption,
    WorkersOption,
    parse_overrides,
)
from ifco.tools.cli.output import finish, stdout_reserved
from ifco.tools.results.folder import Fresh

BaselineOption = Annotated[
    str | None,
    typer.Option(metavar="LABEL", help="The variant gains are measured against; else the first."),
]


def run(
    scenario: ScenarioArgument,
    assignments: SetOption = None,
    out: OutOption = None,
    overwrite: OverwriteOption = False,
    as_json: JsonOption = False,
    processes: Annotated[
        int | None,
        typer.Option(metavar="N", help="Processes that share the agents; 1 stays in this one."),
    ] = None,
    cluster: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Run the agents on this file's hosts.")
    ] = None,
    record: Annotated[
        bool, typer.Option("--record", help="Write every message to messages.mcap.")
    ] = False,
    workers: WorkersOption = None,
    dask: DaskOption = None,
) -> None:
    """Simulate a scenario and print its throughputs."""
    from ifco.scenarios.loader import load
    from ifco.tools.launch.single import run_scenario

    with stdout_reserved():
        loaded = load(scenario, parse_overrides(assignments))
        result = run_scenario(
            loaded,
            out=out or Fresh(loaded.name),
            overwrite=overwrite,
            processes=processes,
            cluster=cluster,
            record=record,
            workers=workers,
            dask=dask,
            progress=True,
        )
    finish(result, as_json)


def compare(
    scenario: ScenarioArgument,
    schemes: Annotated[list[str], typer.Option(metavar="A,B,...", help="The schemes to compare.")],
    baseline: BaselineOption = None,
    assignments: SetOption = None,
    out: OutOption = None,
    overwrite: OverwriteOption = False,
    as_json: JsonOption = False,
    workers: WorkersOption = None,
    dask: DaskOption = None,
) -> None:
    """Run several schemes on the same drops and print their gains."""
    from ifco.tools.launch.engine import run_study
    from ifco.tools.launch.plan import scheme_variants

    with stdout_reserved():
        names = split_values("--schemes", ",".join(schemes))
        variants = scheme_variants(scenario, parse_overrides(assignments), names)
        result = run_study(
            variants,
            baseline=baseline,
            out=out or Fresh(f"{variants[0].scenario.name}-compare"),
            overwrite=overwrite,
            workers=workers,
            dask=dask,
            progress=True,
        )
    finish(result, as_json)


def sweep(
    scenario: ScenarioArgument,
    vary: Annotated[
        list[str],
        typer.Option(metavar="KEY=V1,V2,...", help="A setting and its values. Repeatable."),
    ],
    baseline: BaselineOption = None,
    assignments: SetOption = None,
    out: OutOption = None,
    overwrite: OverwriteOption = False,
    as_json: JsonOption = False,
    workers: WorkersOption = None,
    dask: DaskOption = None,
) -> None:
    """Run every combination of some settings on the same drops."""
    from ifco.tools.launch.engine import run_study
    from ifco.tools.launch.plan import sweep_variants

    with stdout_reserved():
        variants = sweep_variants(scenario, parse_overrides(assignments), parse_vary(vary))
        result = run_study(
            variants,
            baseline=baseline,
            out=out or Fresh(f"{variants[0].scenario.name}-sweep"),
            overwrite=overwrite,
            workers=workers,
            dask=dask,
            progress=True,
        )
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
