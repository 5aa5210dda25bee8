"""Data made by others, which is not part of the project and may be absent."""

from pathlib import Path

import pytest

FOLDER = Path(__file__).resolve().parents[2] / "shared" / "data"


def outside(name):
    path = FOLDER / name
    if not path.exists():
        pytest.skip(f"the outside data file {name} is not here")
    return path
