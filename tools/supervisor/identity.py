"""What processes must have in common to compute the same numbers."""

import functools
import hashlib
import importlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

SIMULATING_PACKAGES = ["agents", "bus", "channel", "scenarios"]


@functools.cache
def version(package: str = "ifco") -> str:
    return importlib.import_module("importlib.metadata").version(package)  # type: ignore[no-any-return]


def identity() -> dict[str, str]:
    """A process whose source has changed under it may run some of each, and matches no other."""
    now = _source_digest()
    source = now if now == _AT_START else f"{_AT_START}, changed since it started"
    return {name: version(name) for name in ("ifco", "numpy", "numba")} | {"source": source}


def is_stale() -> bool:
    return _source_digest() != _AT_START


def other_code(theirs: Mapping[str, Any], ours: Mapping[str, Any]) -> str | None:
    """How the ifco of two identities differs, if it does."""
    names = [f"ifco {it.get('ifco')} (source {it.get('source')})" for it in (theirs, ours)]
    return None if names[0] == names[1] else "it runs {}, and the supervisor {}".format(*names)


def other_libraries(theirs: Mapping[str, Any], ours: Mapping[str, Any]) -> Iterator[str]:
    for name in ("numpy", "numba"):
        if theirs.get(name) != ours[name]:
            yield f"{name} {theirs.get(name)}, not {ours[name]}, which may change the digest"


def _source_digest() -> str:
    """Tells apart two checkouts that carry the same version number."""
    digest = hashlib.sha256()
    for name in SIMULATING_PACKAGES:
        folder = Path(importlib.import_module(f"ifco.{name}").__path__[0])
        for path in sorted(folder.rglob("[!.]*.py"), key=Path.as_posix):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:12]


_AT_START = _source_digest()
"""`import ifco` loads this module first, so this is the source that the process runs."""
