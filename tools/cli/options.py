"""Arguments and options that several commands share."""

from typing import Annotated, Any

import typer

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


def parse_overrides(assignments: list[str] | None) -> dict[str, Any]:
    """The values of `--set`, by dotted key."""
    from ifco.scenarios.loader import parse_assignment

    return dict(parse_assignment(text) for text in assignments or [])
