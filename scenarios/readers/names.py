"""Names of sites and terminals."""

from collections import Counter
from collections.abc import Iterable


def distinct(names: Iterable[str]) -> tuple[str, ...]:
    """One line each and all different. What has no name is called by its number."""
    taken: dict[str, None] = {}
    repeats: Counter[str] = Counter()
    for number, given in enumerate(names):
        name = stem = " ".join(given.split()) or str(number)
        while name in taken:
            repeats[stem] += 1
            name = f"{stem} ({repeats[stem] + 1})"
        taken[name] = None
    return tuple(taken)
