"""Scenarios whose files a test writes on the spot."""

import pytest

from ifco.scenarios.errors import InputError
from ifco.scenarios.loader import load

KEYS = {
    "sites": "layout.sites_file",
    "positions": "terminals.positions_file",
    "trace": "terminals.trace_file",
    "pattern": "antenna.pattern_file",
    "bler": "link.bler_file",
}


def with_files(folder, settings=None, **contents):
    """The preset `small` with files such as `sites="x_m,y_m\\n0,0"`, given as text or bytes."""
    overrides = dict(settings or {})
    if contents.keys() & {"sites", "trace"}:
        overrides.setdefault("terminals.association", "geometric")  # as `small`, but stated
    for kind, content in contents.items():
        path = overrides[KEYS[kind]] = folder / f"{kind}.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    return load("small", overrides)


def refusal(action, *arguments, **options):
    """The message with which an action is refused."""
    with pytest.raises(InputError) as caught:
        action(*arguments, **options)
    return str(caught.value)
