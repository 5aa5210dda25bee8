import pytest
from study_probe import Probe

from ifco.tools.launch import store


@pytest.fixture
def probe(tmp_path):
    return Probe(tmp_path)


@pytest.fixture(autouse=True)
def without_pictures(monkeypatch):
    """Drawing takes longer than these studies, and the tests of the commands cover it."""

    def save_report(result, folder):
        (folder.path / "report.html").touch()

    monkeypatch.setattr(store, "save_report", save_report)
