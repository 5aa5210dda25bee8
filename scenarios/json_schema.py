"""The JSON Schema of scenario files, for editors."""

from typing import Any

from ifco.scenarios.loader import presets
from ifco.scenarios.scenario import FORMAT
from ifco.scenarios.schema import Settings


def schema() -> dict[str, Any]:
    """The JSON Schema of a scenario file."""
    generated = Settings.model_json_schema()
    root: dict[str, Any] = _for_toml(generated, generated["$defs"])
    root["properties"] = {
        "extends": {
            "description": "The preset or scenario file that this one changes.",
            "type": "string",
            "examples": list(presets()),
        },
        "name": {"description": "Title in results; by default the file's name.", "type": "string"},
        "format": {
            "description": "Version of the file format.",
            "enum": list(range(1, FORMAT.version + 1)),
        },
        **root["properties"],
    }
    return {"$schema": "http://json-schema.org/draft-07/schema#", "title": "ifco scenario", **root}


def _for_toml(node: dict[str, Any], definitions: dict[str, Any]) -> dict[str, Any]:
    """A copy without references, which some editors do not follow, and without null."""
    if "$ref" in node:
        return _for_toml(definitions[node["$ref"].rpartition("/")[2]], definitions)
    own = {k: v for k, v in node.items() if k not in ("$defs", "title", "origin") and v is not None}
    if choices := own.pop("anyOf", own.pop("allOf", None)):
        choices = [_for_toml(c, definitions) for c in choices if c != {"type": "null"}]
        own |= choices[0] if len(choices) == 1 else {"anyOf": choices}
    if "items" in own:
        own["items"] = _for_toml(own["items"], definitions)
    if "properties" in own:
        own["properties"] = {k: _for_toml(v, definitions) for k, v in own["properties"].items()}
        own.pop("default", None)
    return own
