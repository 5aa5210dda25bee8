"""`ifco report`."""

from pathlib import Path
from typing import Annotated

import typer

from ifco.tools.cli.options import JsonOption
from ifco.tools.cli.output import print_json
from ifco.tools.console.text import printable


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A result folder.")],
    as_json: JsonOption = False,
) -> None:
    """Draw the report and figures of a result folder again."""
    from ifco.tools.api import report as redraw

    page = redraw(folder)
    if as_json:
        print_json({"report": str(page)})
    else:
        print(f"The report is in {printable(str(page))}")
