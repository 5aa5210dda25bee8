"""`ifco schema`."""

import ifco
from ifco.tools.cli.options import JsonOption
from ifco.tools.cli.output import print_json


def schema(as_json: JsonOption = False) -> None:
    """Print the JSON Schema of scenario files, for editors."""
    print_json(ifco.schema())
