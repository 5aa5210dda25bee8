"""Where two lists of messages first differ."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

from ifco.agents.wire.messages import describe
from ifco.bus.codec import pack
from ifco.scenarios.errors import shown

_ABSENT = object()


@dataclass(frozen=True)
class Difference:
    """The first message that is not as recorded."""

    drop: int
    frame: int
    agent: str
    """Its sender, such as `transceiver.4`."""
    topic: str
    change: str
    """`changed`, `missing` (recorded but no longer sent) or `extra`."""
    field: str | None = None
    """Such as `rows[3].profile`."""
    recorded: Any = None
    now: Any = None
    """None where the field, such as a row, is on one side only."""

    def __str__(self) -> str:
        place = f"drop {self.drop}, frame {self.frame}, agent {self.agent}, topic {self.topic}"
        if self.change == "missing":
            return f"{place}: the recorded message is no longer sent"
        if self.change == "extra":
            return f"{place}: a message is sent that was not recorded"
        was, now = ("absent" if it is None else shown(it) for it in (self.recorded, self.now))
        return f"{place}: field {self.field} was {was} and is now {now}"


def first_difference(
    drop: int, kind_name: str, recorded: Iterable[Any], now: Iterable[Any]
) -> Difference | None:
    """Of one kind's messages in one step. Only the order that receivers can see matters."""
    sides = _by_address(recorded), _by_address(now)
    for address in sorted(sides[0].keys() | sides[1].keys()):
        frame, sender, topic = address
        for old, new in zip_longest(sides[0][address], sides[1][address]):
            # Encoded, so that NaN equals itself and 1 is not 1.0.
            if old and new and pack(old) == pack(new):
                continue
            place = drop, frame, f"{kind_name}.{sender}", topic
            if old and new:
                return Difference(*place, "changed", *_changed_field(old, new))
            return Difference(*place, "missing" if old else "extra")
    return None


def _by_address(messages: Iterable[Any]) -> defaultdict[tuple[int, int, str], list[Any]]:
    grouped = defaultdict(list)
    for message in messages:
        grouped[message.frame, message.sender, message.topic].append(message)
    return grouped


def _changed_field(old: Any, new: Any) -> tuple[str, Any, Any]:
    try:
        found = _descend("", describe(old), describe(new))
    except (ValueError, TypeError, LookupError, AttributeError, ArithmeticError):
        found = None  # Rows that cannot be decoded are compared as bytes.
    if not found:
        name = next(n for n, a, b in zip(old._fields, old, new, strict=True) if pack(a) != pack(b))
        found = name, shown(getattr(old, name)), shown(getattr(new, name))
    return found[0].lstrip("."), json_ready(found[1]), json_ready(found[2])


def _descend(path: str, old: Any, new: Any) -> tuple[str, Any, Any] | None:
    if type(old) is type(new) is dict:
        parts = [(f".{k}", old.get(k, _ABSENT), new.get(k, _ABSENT)) for k in {**old, **new}]
    elif type(old) is type(new) is list:
        pairs = zip_longest(old, new, fillvalue=_ABSENT)
        parts = [(f"[{index}]", a, b) for index, (a, b) in enumerate(pairs)]
    elif repr(old) == repr(new):
        return None
    else:
        return path, None if old is _ABSENT else old, None if new is _ABSENT else new
    return next(filter(None, (_descend(path + part, a, b) for part, a, b in parts)), None)


def json_ready(value: Any) -> Any:
    """With what JSON lacks as text: `inf`, `nan`, and bytes in hexadecimal."""
    if isinstance(value, dict):
        return {str(key): json_ready(item) for key, item in value.items()}
    if isinstance(value, list):
        return [json_ready(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    return value.hex() if isinstance(value, bytes) else value
