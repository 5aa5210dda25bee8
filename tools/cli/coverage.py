"""`ifco coverage`."""

from pathlib import Path
from typing import Annotated

import typer

from ifco.scenarios.errors import counted
from ifco.tools.cli.options import JsonOption, ScenarioArgument, SetOption, parse_overrides
from ifco.tools.cli.output import print_json, stdout_reserved
from ifco.tools.console.text import printable

PERCENTILES = (5, 10, 20, 50, 80, 90, 95)
_LABELS = {"coupling_gain_db": "Coupling gain, dB", "geometry_db": "Geometry, dB"}


def coverage(
    scenario: ScenarioArgument,
    samples: Annotated[
        int | None, typer.Option("--samples", metavar="N", help="Draw this many random places.")
    ] = None,
    points: Annotated[
        Path | None, typer.Option("--points", metavar="FILE", help="Read places from a table.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            "--out",
            metavar="FILE",
            help="Write .csv or .geojson, or a map: .png, .pdf, .svg.",
        ),
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace that file.")] = False,
    assignments: SetOption = None,
    as_json: JsonOption = False,
) -> None:
    """Find the best server, coupling gain and geometry at many places.

    Without --samples or --points, these are a fine grid over the cells.
    """
    import numpy as np

    from ifco.tools.inspect.coverage import coverage as survey

    with stdout_reserved():
        columns = survey(
            scenario,
            samples=samples,
            points=points,
            overrides=parse_overrides(assignments),
            out=out,
            overwrite=overwrite,
        )
    places = len(columns["sector"])
    spread = {name: np.percentile(columns[name], PERCENTILES).tolist() for name in _LABELS}
    if as_json:
        print_json({"places": places, "percentiles": PERCENTILES, **spread})
        return
    print(f"{'Percentile':<18}" + "".join(f"{percent:>8}" for percent in PERCENTILES))
    for name, label in _LABELS.items():
        print(f"{label:<18}" + "".join(f"{value:>8.1f}" for value in spread[name]))
    if samples is None and points is None:
        print("These are of one drop. For those of the model, add --samples 100000.")
    if out is not None:
        noun = "row" if out.suffix.lower() in ("", ".csv") else "place"
        print(f"Wrote {counted(places, noun)} to {printable(str(out))}")
