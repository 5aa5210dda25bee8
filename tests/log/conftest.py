import shutil
from types import SimpleNamespace

import pytest
from tiny import tiny

import ifco
from ifco.agents.system import build_system
from ifco.bus import log_spool
from ifco.bus.host import run_locally
from ifco.tools.launch import store

BUSY = {
    "drops": 2,
    "duration_s": 0.31,
    "traffic.model": "files",
    "terminals.association": "best-server",
    "terminals.speed_kmh": 200,
}


@pytest.fixture
def no_report(monkeypatch):
    monkeypatch.setattr(store, "save_report", lambda *_: None)


@pytest.fixture(scope="session")
def run(tmp_path_factory):
    """Two recorded drops in many chunks, and their messages as a run without a log sends them."""
    scenario, folder = tiny(BUSY), tmp_path_factory.mktemp("recorded")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(log_spool, "SEGMENT_BYTES", 20_000)
        patch.setattr(store, "save_report", lambda *_: None)
        result = ifco.run(scenario, out=folder, processes=1, record=True, progress=False)
    sent = []
    for drop in range(2):
        run_locally(
            build_system(scenario, drop),
            lambda kind, start, messages, drop=drop: sent.extend(
                SimpleNamespace(drop=drop, kind=kind, start=start, message=m) for m in messages
            ),
        )
    log = folder / "messages.mcap"
    return SimpleNamespace(scenario=scenario, folder=folder, log=log, result=result, sent=sent)


@pytest.fixture
def copy(run, tmp_path):
    """The log, in a copy of the run's folder."""
    return shutil.copytree(run.folder, tmp_path / "copy") / "messages.mcap"
