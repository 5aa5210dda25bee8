"""What a host and its supervisor must have in common to compute the same numbers."""

import hashlib
import importlib
import importlib.metadata
from pathlib import Path

SIMULATING_PACKAGES = ["agents", "bus", "channel", "scenarios"]


def identity() -> dict[str, str]:
    versions = {name: importlib.metadata.version(name) for name in ["ifco", "numpy", "numba"]}
    return versions | {"source": _source_digest()}


def _source_digest() -> str:
    """Tells apart two checkouts that carry the same version number."""
    digest = hashlib.sha256()
    for name in SIMULATING_PACKAGES:
        folder = Path(importlib.import_module(f"ifco.{name}").__path__[0])
        for path in sorted(folder.rglob("[!.]*.py"), key=Path.as_posix):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:12]
