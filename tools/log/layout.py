"""What a log says about the agents' messages, so that any MCAP reader can decode them."""

import json
import typing
from typing import Any

from ifco.agents.recorder.agent import Recorder
from ifco.agents.wire import messages, rows
from ifco.bus.codec import Codec
from ifco.bus.log_format import Topics
from ifco.scenarios.formats import Format

_JSON_TYPES = {
    int: "integer",
    float: "number",
    bool: "boolean",
    str: "string",
    list: "array",
    dict: "object",
}
_HEARD = 7919
"""Stands for the field `heard` in a row type, where no other length can be mistaken for it."""


def family_of(topic: str) -> str:
    return topic.partition(".")[0]


def row_type(message_type: type, heard: int) -> Any:
    return messages.ROW_TYPES.get(message_type) or rows.measurement_dtype(heard)


def _schema(message_type: type) -> bytes:
    fields = []
    for name, annotation in typing.get_type_hints(message_type).items():
        field: dict[str, Any] = {"title": name}
        if json_type := _JSON_TYPES.get(typing.get_origin(annotation) or annotation):
            field["type"] = json_type
        elif name == "rows":
            field["dtype"] = row_type(message_type, _HEARD).descr
        elif name == "sinr":
            field["dtype"] = "<f4"
        fields.append(field)
    schema = {"type": "array", "items": {"type": "array", "prefixItems": fields}}
    return json.dumps(schema).replace(f"[{_HEARD}]", '["heard"]').encode()


STATISTICS = frozenset(map(family_of, Recorder.topics(sites=1)))
"""The families that the recorder hears."""
FORMAT = Format()
"""Upgrade steps get a log's `StoredTopic` by family. They remove those whose meaning has changed,
which are then listed but not verified, or put one in their place that converts."""
_SCHEMAS = {family: _schema(it) for family, it in messages.MESSAGE_TYPES.items()}
LAYOUT = Topics(_SCHEMAS, STATISTICS, FORMAT)


def codec() -> Codec:
    return Codec(messages.MESSAGE_TYPES)
