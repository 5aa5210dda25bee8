"""Names of sites and terminals."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable


def tidy(text: str) -> str:
    """On one line, with composed accents and without colour codes or control characters."""
    text = re.sub(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1b\x7f-\x9f]", "", text)
    return unicodedata.normalize("NFC", " ".join(text.split()))


def distinct(names: Iterable[str]) -> tuple[str, ...]:
    """One line each and all different. What has no name is called by its number."""
    taken: dict[str, None] = {}
    repeats: Counter[str] = Counter()
    for number, given in enumerate(names):
        name = stem = tidy(given) or str(number)
        while name in taken:
            repeats[stem] += 1
            name = f"{stem} ({repeats[stem] + 1})"
        taken[name] = None
    return tuple(taken)
