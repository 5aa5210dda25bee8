"""`ifco reproduce`."""

import contextlib
from typing import Annotated

import typer

from ifco.tools.cli.options import (
    DaskOption,
    JsonOption,
    OutOption,
    OverwriteOption,
    SetOption,
    WorkersOption,
    parse_overrides,
)
from ifco.tools.cli.output import finish, print_json, stdout_reserved
from ifco.tools.results.folder import Fresh


def reproduce(
    quick: Annotated[
        bool, typer.Option("--quick", help="Fewer points and drops, in a quarter of the time.")
    ] = False,
    assignments: SetOption = None,
    out: OutOption = None,
    overwrite: OverwriteOption = False,
    as_json: JsonOption = False,
    workers: WorkersOption = None,
    dask: DaskOption = None,
) -> None:
    """Redraw the paper's result figures and judge its claims."""
    from ifco.tools.paper.outcome import plain
    from ifco.tools.paper.run import run_points

    with stdout_reserved():
        overrides, folder = parse_overrides(assignments), out or Fresh("reproduce")
        result = run_points(quick, overrides, folder, overwrite, workers, dask, progress=True)
    if as_json:
        print_json(plain(result))
    with stdout_reserved() if as_json else contextlib.nullcontext():
        finish(result, as_json=False)
