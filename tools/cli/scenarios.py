"""`ifco check`, `scenarios` and `schema`."""

import shutil
import textwrap

from ifco.tools.cli.options import JsonOption, ScenarioArgument, SetOption, parse_overrides
from ifco.tools.cli.output import print_json, stdout_reserved
from ifco.tools.console.text import printable


def check(
    scenario: ScenarioArgument, assignments: SetOption = None, as_json: JsonOption = False
) -> None:
    """Check a scenario and its files, without running it."""
    from ifco.tools import api

    with stdout_reserved():
        facts = api.check(scenario, overrides=parse_overrides(assignments))
    if as_json:
        print_json(facts)
        return
    print(f"{printable(facts['scenario'])} is ready to run.")
    for key, value in facts.items():
        if key not in ("scenario", "notes", "warnings"):
            print(f"  {key:<12}{printable(str(value))}")
    for line in facts["notes"]:
        print(printable(line))


def scenarios(as_json: JsonOption = False) -> None:
    """List the presets."""
    from ifco.scenarios import loader

    presets = loader.presets()
    if as_json:
        print_json([{"name": name, "description": text} for name, text in presets.items()])
        return
    indent = max(map(len, presets)) + 2
    width = max(shutil.get_terminal_size().columns - indent, 20)
    for name, description in presets.items():
        print(name.ljust(indent) + f"\n{'':{indent}}".join(textwrap.wrap(description, width)))


def schema(as_json: JsonOption = False) -> None:
    """Print the JSON Schema of scenario files, for editors."""
    from ifco.scenarios import json_schema

    print_json(json_schema.schema())
