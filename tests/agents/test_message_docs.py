import re
from pathlib import Path

from ifco.agents.wire.messages import MESSAGE_TYPES, ROW_TYPES
from ifco.agents.wire.rows import measurement_dtype

LINES = (Path(__file__).parents[2] / "docs" / "messages.md").read_text("utf-8").splitlines()
NAMES = [re.findall(r"`([a-z_-]+)[.A-Z]*`", line) for line in LINES if line.startswith("|")]


def test_the_manual_lists_every_message_with_its_fields():
    for family, kind in MESSAGE_TYPES.items():
        assert [family, *kind._fields[3:]] in NAMES


def test_the_manual_lists_every_row_with_its_fields():
    listed = [[name for name in names if name != "heard"] for names in NAMES]
    for dtype in [*ROW_TYPES.values(), measurement_dtype(1)]:
        assert list(dtype.names) in listed
