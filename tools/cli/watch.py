"""`ifco watch`."""

from pathlib import Path
from typing import Annotated

import typer

from ifco.tools.cli.options import AllowCodeOption

PortOption = Annotated[
    int | None,
    typer.Option(metavar="N", min=1, max=65535, help="The viewer's port; by default a free one."),
]


def watch(
    log: Annotated[Path, typer.Argument(metavar="LOG", help="messages.mcap, or its folder.")],
    port: PortOption = None,
    allow_code: AllowCodeOption = False,
) -> None:
    """Show a recorded run in the browser: terminals, beams and throughput over time."""
    from ifco.tools.live.viewer.watching import watch_log

    watch_log(log, port, allow_code)
