"""Messages as msgpack arrays of their fields."""

from collections.abc import Iterable, Mapping
from typing import Any

import msgpack

from ifco.bus.agent import Message
from ifco.bus.errors import RunError

SCALARS = frozenset({int, float, str, bytes, bool, type(None)})
MOST_VALUES = 4_000_000
"""In what is unpacked at once. Decoded, a value of one byte may take sixty."""


class MalformedError(RunError):
    """Bytes that are not what the protocol allows."""


def pack(value: Any) -> bytes:
    packed: bytes = msgpack.packb(value)
    return packed


def unpack(data: bytes | memoryview) -> Any:
    """One whole value. No length that it declares may exceed the size of `data`."""
    check_count(data)
    return _unpack(data)


def check_count(data: bytes | memoryview) -> None:
    """Refuse more than `MOST_VALUES`, without keeping them."""
    if len(data) <= MOST_VALUES:
        return
    values = 0

    def count(container: Any) -> None:
        nonlocal values
        values += 1 + len(container)
        if values > MOST_VALUES:
            raise MalformedError(f"a message holds more than {MOST_VALUES:,} values")

    sizes = {"max_array_len": MOST_VALUES // 4, "max_map_len": 1 << 16}
    _unpack(data, list_hook=count, object_hook=count, **sizes)


def _unpack(data: bytes | memoryview, **options: Any) -> Any:
    try:
        return msgpack.unpackb(data, strict_map_key=False, ext_hook=_refuse_extension, **options)
    except (ValueError, TypeError, OverflowError, msgpack.UnpackException) as error:
        raise MalformedError(f"not valid msgpack ({error or type(error).__name__})") from None


def _refuse_extension(code: int, data: bytes) -> None:
    raise ValueError(f"extension type {code}")


def check_plain(value: Any) -> None:
    """Raise `TypeError` for a value that another process would receive as something else."""
    if type(value) is list:
        for item in value:
            check_plain(item)
    elif type(value) is dict:
        for key, item in value.items():
            check_plain(key)
            check_plain(item)
    elif type(value) not in SCALARS:
        raise TypeError(
            f"it holds a {type(value).__module__}.{type(value).__name__}, but a message may hold "
            "only int, float, bool, str, bytes, None, list and dict"
        )


class Codec:
    """Encodes and decodes lists of the messages of one system. Not for use by two threads."""

    def __init__(self, message_types: Mapping[str, type]) -> None:
        self._families = message_types
        self._topics: dict[str, tuple[Any, int]] = {}
        # Strict, so that a tuple is an error here and not a list at the other end.
        self._pack = msgpack.Packer(strict_types=True).pack

    def encode(self, messages: Iterable[Any]) -> bytes:
        try:
            payload: bytes = self._pack(list(map(list, messages)))
        except (TypeError, ValueError, OverflowError) as error:
            raise RunError(f"a message cannot be encoded: {error}") from None
        return payload

    def decode(self, payload: bytes | memoryview) -> list[Any]:
        rows = unpack(payload)
        if type(rows) is not list:
            raise MalformedError("not a list of messages")
        messages: list[Message] = []
        topics, new = self._topics, tuple.__new__
        try:
            for row in rows:
                message_type, length = topics.get(row[1]) or self._learn(row[1])
                if len(row) != length or not (type(row[0]) is type(row[2]) is int):
                    raise MalformedError(f"a message on {row[1]!r} has the wrong fields")
                messages.append(new(message_type, row))
        except (TypeError, LookupError):
            raise MalformedError("a message must start with frame, topic and sender") from None
        return messages

    def _learn(self, topic: Any) -> tuple[Any, int]:
        family = topic.partition(".")[0] if type(topic) is str else ""
        if family not in self._families:
            raise MalformedError(f"unknown topic {topic!r:.60}")
        message_type: Any = self._families[family]
        self._topics[topic] = message_type, len(message_type._fields)
        return self._topics[topic]
