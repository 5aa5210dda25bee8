"""What released versions stored still opens, and their scenarios keep their digests."""

import hashlib
import json
import shutil
from pathlib import Path

import pytest

import ifco
from ifco.tools.report import canvas, page

BLANK = canvas.Rendered(b"<svg/>", b"", False)
RELEASE = Path(__file__).parent / "2159519"
EXPECTED = json.loads((RELEASE / "expected.json").read_text())
DIGESTS = json.loads((RELEASE / "digests.json").read_text())


@pytest.fixture(autouse=True)
def copy(tmp_path, monkeypatch):
    monkeypatch.setattr(page, "render", lambda picture: picture.draw() and BLANK)
    monkeypatch.chdir(shutil.copytree(RELEASE, tmp_path / "copy"))


def stored(folder):
    return json.loads((RELEASE / folder / "summary.json").read_text())


@pytest.mark.parametrize("case", DIGESTS, ids=lambda case: case["digest"][:8])
def test_a_scenario_keeps_its_digest(case):
    run = ifco.run(case["scenario"], overrides=case["overrides"], processes=1, progress=False)
    assert run.summary["digest"] == case["digest"]


@pytest.mark.parametrize("read", [ifco.load_result, ifco.replay])
def test_a_run_gives_the_numbers_that_it_stored(read):
    summary, old = read("recorded").summary, stored("recorded")
    assert summary.keys() >= old.keys()
    for key in ("digest", "complete", "frames", "aggregate_throughput_bps", "handovers_per_s"):
        assert summary[key] == old[key]


def test_a_folder_keeps_every_figure():
    summary, old = ifco.load_result("recorded").summary, stored("recorded")
    assert {key: summary[key] for key in old["intervals"]} == {k: old[k] for k in old["intervals"]}


def test_a_stored_scenario_runs_again():
    run = ifco.run("recorded/scenario.toml", processes=1, progress=False)
    assert run.summary["digest"] == stored("recorded")["digest"]


def test_a_log_lists_every_message_as_it_did():
    messages = list(ifco.read_messages("recorded"))
    listed = hashlib.sha256(json.dumps(messages).encode()).hexdigest()
    assert {"count": len(messages), "sha256": listed} == EXPECTED["messages"]


@pytest.mark.parametrize("agent", [None, "transceiver", "basestation.1", "coordinator"])
def test_a_log_verifies(agent):
    verification = ifco.verify("recorded", agent=agent, progress=False)
    assert verification.difference is None
    assert verification.messages == len(list(ifco.read_messages("recorded", agents=agent or ())))


def test_a_cut_log_replays_and_resumes():
    summary = ifco.replay("cut").summary
    assert {key: summary[key] for key in EXPECTED["cut"]} == EXPECTED["cut"]
    run = ifco.resume("cut", processes=1, progress=False)
    assert run.summary["digest"] == ifco.replay("cut").summary["digest"]
    assert (run.complete, run.summary["digest"]) == (True, stored("recorded")["digest"])


@pytest.mark.filterwarnings("error:.*(computed again|be drawn|not the report)")
@pytest.mark.parametrize("how", ["resume", "again"])
def test_a_study_is_finished_with_the_drops_that_it_has(how):
    assert [run.summary["drops"] for run in ifco.load_result("study")] == [1, 1]
    drops = {path: path.read_bytes() for path in Path("study").glob("variants/*/drops/*")}
    if how == "resume":
        study = ifco.resume("study", workers=1, progress=False)
    else:
        greedy = {"traffic.model": "greedy"}
        study = ifco.compare("tiny.toml", EXPECTED["study"], overrides=greedy, out="study")
    assert {summary["label"]: summary["digest"] for summary in study.summary} == EXPECTED["study"]
    assert Path("study/report.html").exists()
    assert drops == {path: path.read_bytes() for path in drops}


def test_drops_that_counted_only_finished_files_are_not_pooled(monkeypatch):
    monkeypatch.setattr("ifco.tools.launch.store.draw", lambda *_: None)
    for name in ("messages.mcap", "summary.json", "drops/00001.msgpack.gz"):
        Path("recorded", name).unlink()
    with pytest.warns(UserWarning, match="1 stored drop will be computed again"):
        run = ifco.resume("recorded", processes=1, progress=False)
    anew = ifco.run("tiny.toml", processes=1, progress=False)
    assert run.summary["file_throughput_mean_bps"] == anew.summary["file_throughput_mean_bps"]
    assert run.summary["digest"] == stored("recorded")["digest"]


def test_a_cluster_file_and_its_keys_run():
    for key in Path("cluster-keys").glob("*.key"):
        key.chmod(0o600)
    run = ifco.run("tiny.toml", cluster="cluster.toml", progress=False)
    assert run.summary["digest"] == stored("recorded")["digest"]
