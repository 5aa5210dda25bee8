"""`ifco graph`."""

from pathlib import Path
from typing import Annotated

import typer

from ifco.scenarios.errors import InputError, counted
from ifco.tools.cli.options import JsonOption, ScenarioArgument, SetOption, parse_overrides
from ifco.tools.cli.output import print_json, stdout_reserved
from ifco.tools.console.text import printable
from ifco.tools.results.folder import write_whole


def graph(
    scenario: ScenarioArgument,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The GraphML file to write.")],
    site: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="This site's inner graph, in place of the outer graph."),
    ] = None,
    drop: Annotated[int, typer.Option(metavar="N", help="The drop, counted from 0.")] = 0,
    time_s: Annotated[
        float, typer.Option("--time", metavar="SECONDS", help="Time since the drop began.")
    ] = 0.0,
    assignments: SetOption = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the file.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Write an interference graph as GraphML."""
    _check_target(out, overwrite)
    from ifco.tools.inspect.graphs import graphml, interference_graph

    with stdout_reserved():
        overrides = parse_overrides(assignments)
        found = interference_graph(
            scenario, site=site, drop=drop, time_s=time_s, overrides=overrides
        )
    write_whole(out, graphml(found))
    terminals, edges = found.number_of_nodes(), found.number_of_edges()
    if as_json:
        print_json({**found.graph, "terminals": terminals, "edges": edges, "file": str(out)})
    else:
        size = f"{counted(terminals, 'terminal')} and {counted(edges, 'edge')}"
        print(f"The {found.graph['kind']} graph, of {size}, is in {printable(str(out))}")


def _check_target(out: Path, overwrite: bool) -> None:
    if out.exists() and not out.is_file():
        raise InputError(f"--out {out}: must be a file, such as graph.graphml")
    if not out.parent.is_dir():
        raise InputError(f"--out {out}: there is no folder {out.parent}")
    if out.exists() and not overwrite:
        raise InputError(f"{out}: exists already; choose another --out, or add --overwrite")
