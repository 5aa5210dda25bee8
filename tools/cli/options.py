"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

ScenarioArgument = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A preset's name or a TOML file.")
]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a setting. Repeatable."),
]
OutOption = Annotated[
    Path | None,
    typer.Option("--out", metavar="DIR", help="Result folder; by default a new one in results/."),
]
OverwriteOption = Annotated[
    bool, typer.Option("--overwrite", help="Replace earlier results in the folder.")
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON value.")]
WorkersOption = Annotated[
    int | None,
    typer.Option("--workers", metavar="N", help="Drops computed at once; by default one per core."),
]
DaskOption = Annotated[
    str | None,
    typer.Option("--dask", metavar="ADDRESS", help="Compute the drops on this Dask scheduler."),
]


def parse_overrides(assignments: list[str] | None) -> dict[str, Any]:
    """The values of `--set`, by dotted key."""
    from ifco.scenarios.loader import parse_assignment

    return dict(parse_assignment(text) for text in assignments or [])
