"""Messages as a log stored them, which an earlier version may have laid out otherwise."""

import json
from collections.abc import Mapping, Sequence
from typing import Any, cast

import numpy as np

from ifco.agents.wire.messages import MESSAGE_TYPES
from ifco.bus.codec import Codec, MalformedError, unpack
from ifco.tools.log.layout import LAYOUT


class StoredTopic:
    """Matches fields and columns by name. Those not stored take their default, or zero."""

    def __init__(self, family: str, schema: bytes) -> None:
        """Raises `ValueError` if its messages lack a field that today's need."""
        self._type = cast(Any, MESSAGE_TYPES[family])
        self._decode = Codec(MESSAGE_TYPES).decode
        self._is_todays = schema == LAYOUT.schemas[family]
        self._stored, self._today = _dtypes(schema), _dtypes(LAYOUT.schemas[family])
        if lacking := self._today.keys() - self._stored.keys() - self._type._field_defaults.keys():
            raise ValueError(f"they have no field {min(lacking)}")

    def decode(self, batch: bytes) -> list[Any]:
        """As today's messages."""
        if self._is_todays:
            return self._decode(batch)
        try:
            messages = [self._from_stored(values) for values in unpack(batch)]
        except (ValueError, TypeError, LookupError) as error:
            raise MalformedError(f"a message does not follow its schema ({error})") from None
        return self._decode(Codec({}).encode(messages))

    def comparable(self, message: Any) -> Any:
        """One of today's messages, without what the log could not have stored."""
        if self._is_todays:
            return message
        fields = _converted(message._asdict(), self._today, self._stored)
        return self._type(**_converted(fields, self._stored, self._today))

    def as_stored(self, described: dict[str, Any]) -> dict[str, Any]:
        """A described message without the fields and columns that were added since."""
        if self._is_todays:
            return described
        fields = {name: value for name, value in described.items() if name in self._stored}
        for name, value in fields.items():
            if isinstance(dtype := self._stored[name], list):
                columns = {column[0] for column in dtype}
                fields[name] = [{k: v for k, v in row.items() if k in columns} for row in value]
        return fields

    def _from_stored(self, values: Sequence[Any]) -> Any:
        fields = dict(zip(self._stored, values, strict=True))
        return self._type(**_converted(fields, self._stored, self._today))


def _dtypes(schema: bytes) -> dict[str, Any]:
    """Each field of a message, with the description of its rows if it holds any."""
    try:
        fields = json.loads(schema)["items"]["prefixItems"]
        return {field["title"]: field.get("dtype") for field in fields}
    except (TypeError, LookupError, AttributeError, RecursionError):
        raise ValueError("their schema is malformed") from None


def _converted(
    fields: Mapping[str, Any], source: Mapping[str, Any], target: Mapping[str, Any]
) -> dict[str, Any]:
    kept = {name: value for name, value in fields.items() if name in target}
    for name, value in kept.items():
        if source[name] != target[name] and source[name] and target[name]:
            old, new = (_dtype(it[name], fields.get("heard", 0)) for it in (source, target))
            rows = np.frombuffer(value, old)
            converted = np.zeros(len(rows), new)
            for column in set(old.names or ()) & set(new.names or ()) or [...]:
                converted[column] = rows[column]
            kept[name] = converted.tobytes()
    return kept


def _dtype(description: Any, heard: int) -> np.dtype[Any]:
    if isinstance(description, str):
        return np.dtype(description)
    return np.dtype(
        [
            (name, kind, tuple(heard if n == "heard" else n for lengths in shape for n in lengths))
            for name, kind, *shape in description
        ]
    )
