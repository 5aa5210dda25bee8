"""The `ifco` command. Command modules import nothing heavy until they are called."""

from typing import Annotated

import typer

from ifco.tools.cli import (
    benchmark,
    cluster,
    coverage,
    graph,
    replay,
    report,
    reproduce,
    scenarios,
    simulate,
    watch,
)
from ifco.tools.cli.errors import GuardedGroup
from ifco.tools.supervisor import identity

app = typer.Typer(
    cls=GuardedGroup,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"ifco {identity.version()}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Simulate inter-cell interference coordination in cellular OFDMA networks.

    Start with: ifco run small
    """


app.command()(simulate.run)
app.command()(simulate.compare)
app.command()(simulate.sweep)
app.command()(simulate.worth)
app.command()(reproduce.reproduce)
app.command()(report.report)
app.command()(graph.graph)
app.command()(coverage.coverage)
app.command()(replay.replay)
app.command()(watch.watch)
app.command()(simulate.resume)
app.command()(scenarios.check)
app.command()(scenarios.scenarios)
app.command()(scenarios.schema)
app.command()(benchmark.benchmark)
app.add_typer(cluster.app, name="cluster")
app.command()(cluster.host)
