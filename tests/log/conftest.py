import shutil
from types import SimpleNamespace

import pytest
from tiny import tiny

from ifco.agents.system import build_system
from ifco.bus import log_spool
from ifco.bus.host import run_locally
from ifco.tools.launch.single import run_scenario
from ifco.tools.results import files as result_files

BUSY = {
    "drops": 2,
    "duration_s": 0.31,
    "traffic.model": "files",
    "terminals.association": "best-server",
    "terminals.speed_kmh": 200,
}


@pytest.fixture
def no_report(monkeypatch):
    monkeypatch.setattr(result_files, "save_report", lambda *_: None)


@pytest.fixture(scope="session")
def run(tmp_path_factory):
    """Two recorded drops in many chunks, and their messages as a run without a log sends them."""
    scenario, folder = tiny(BUSY), tmp_path_factory.mktemp("recorded")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(log_spool, "SEGMENT_BYTES", 20_000)
        patch.setattr(result_files, "save_report", lambda *_: None)
        result = run_scenario(
            scenario, out=folder, overwrite=False, processes=1, cluster=None, record=True,
            workers=None, dask=None, progress=False,
        )  # fmt: skip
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
