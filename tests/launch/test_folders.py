"""Result folders: what is stored, and what is never overwritten."""

import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest
from made_up_drops import made_up_drop, made_up_run

from ifco.scenarios.errors import InputError
from ifco.scenarios.loader import load
from ifco.tools.api import load_result
from ifco.tools.launch import plan, store
from ifco.tools.launch.plan import LaunchPlan
from ifco.tools.results import files as result_files
from ifco.tools.results.files import fingerprint, manifest_of
from ifco.tools.results.folder import Fresh, ResultFolder

RUN = made_up_run(made_up_drop([1, 2], 0), made_up_drop([3, 5], 1), wall_s=1.5)


def save(path, result=RUN, overwrite=False):
    with store.claim(LaunchPlan.of(result), path, overwrite, anew=True) as folder:
        for drop in result.measurements:
            result_files.save_drop(drop, folder.path)
        result_files.save_tables(result, folder)


def contents(path):
    return {file: file.read_bytes() for file in path.rglob("*") if file.is_file()}


def test_a_saved_run_loads_with_the_same_summary(tmp_path):
    save(tmp_path / "new" / "run")
    stored = json.loads((tmp_path / "new/run/summary.json").read_text())
    assert load_result(tmp_path / "new/run").summary == RUN.summary == stored


def test_results_are_not_overwritten_unasked(tmp_path):
    save(tmp_path)
    before = contents(tmp_path)
    with pytest.raises(InputError, match=r"already holds results.*--overwrite"):
        save(tmp_path)
    with pytest.raises(InputError, match=f"a different run.*`ifco resume {tmp_path}`"):
        save(tmp_path, made_up_run(made_up_drop([1])))
    assert contents(tmp_path) == before


def test_overwriting_removes_our_files_and_no_others(tmp_path):
    save(tmp_path)
    with ResultFolder.reopen(tmp_path) as folder, folder.staging() as staging:
        (staging / "figures").mkdir()
        (staging / "figures/map.svg").write_text("ours")
    theirs = [tmp_path / name for name in ("notes.txt", "figures/mine.svg", "drops/readme")]
    for path in theirs:
        path.write_text("theirs")
    save(tmp_path, made_up_run(made_up_drop([7])), overwrite=True)
    assert len(load_result(tmp_path).measurements) == 1
    assert not (tmp_path / "figures/map.svg").exists()
    assert all(path.read_text() == "theirs" for path in theirs)


def test_an_edited_list_of_files_cannot_reach_outside(tmp_path):
    save(tmp_path / "run")
    outside = tmp_path / "thesis.tex"
    outside.write_text("years of work")
    (tmp_path / "run/link").symlink_to(tmp_path)
    manifest = json.loads((tmp_path / "run/result.json").read_text())
    manifest["files"] += ["../thesis.tex", str(outside), "link/thesis.tex"]
    (tmp_path / "run/result.json").write_text(json.dumps(manifest))
    save(tmp_path / "run", overwrite=True)
    assert outside.exists()


@pytest.mark.parametrize("name", ["scenario.toml", "summary.json", "result.json"])
def test_a_users_own_file_is_kept_even_with_overwrite(tmp_path, name):
    (tmp_path / name).write_text("{}")
    with pytest.raises(InputError, match=name):
        save(tmp_path, overwrite=True)
    assert contents(tmp_path) == {tmp_path / name: b"{}"}


def test_an_input_that_lies_where_its_copy_goes_stays_the_users(tmp_path):
    code = tmp_path / "inputs/mine.py"
    code.parent.mkdir()
    code.write_text("Mine = 1")
    save(tmp_path, replace(RUN, scenario=load("small", {"scheme.name": f"{code}:Mine"})))
    save(tmp_path, overwrite=True)
    assert code.read_text() == "Mine = 1"


def test_a_folder_has_one_writer_at_a_time(tmp_path):
    first = ResultFolder.create(tmp_path, manifest_of(RUN))
    with first, pytest.raises(InputError, match="another ifco is writing"):
        save(tmp_path, overwrite=True)
    save(tmp_path)


@pytest.mark.parametrize("out", ["file", "file/below"])
def test_an_unwritable_place_is_bad_input(tmp_path, out):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="cannot write results there"):
        save(tmp_path / out)


def test_default_folders_made_at_once_differ(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with ThreadPoolExecutor(8) as pool:
        paths = set(pool.map(Fresh.make, [Fresh("../my town")] * 16))
    assert len(paths) == 16
    assert all(path.parts[0] == "results" and len(path.parts) == 2 for path in paths)


@pytest.mark.parametrize(
    ("name", "damage", "message"),
    [
        ("drops/00001.msgpack.gz", lambda data: data[:-9], "00001.msgpack.gz: is damaged"),
        ("drops/00001.msgpack.gz", lambda data: data[:99] + b"x" + data[100:], "is damaged"),
        ("summary.json", lambda data: data[:20], "summary.json: is damaged"),
        ("result.json", lambda data: b"[]", "not written by ifco"),
        ("result.json", lambda data: data.replace(b'n": 1', b'n": 2'), "format 2"),
        ("result.json", lambda data: data.replace(b'"run"', b'"study"'), "neither"),
    ],
)
def test_damage_is_named(tmp_path, name, damage, message):
    save(tmp_path)
    (tmp_path / name).write_bytes(damage((tmp_path / name).read_bytes()))
    with pytest.raises(InputError, match=message):
        load_result(tmp_path)


def test_variants_share_the_copies_of_their_files(tmp_path):
    code = tmp_path / "mine.py"
    code.write_text("Mine = 1")
    study = plan.sweep("small", {"seed": [1, 2]}, None, {"scheme.name": f"{code}:Mine"})
    with store.claim(study, tmp_path / "out", overwrite=False):
        pass
    first, second = tmp_path.glob("out/variants/*/inputs/mine.py")
    assert first.samefile(second)
    assert not first.samefile(code)
    assert load_result(tmp_path / "out")[1].summary["scheme"] == f"{code}:Mine"


def test_the_fingerprint_follows_contents_and_not_places(tmp_path):
    code = tmp_path / "mine.py"
    code.write_text("A = B = 1")
    scenario = load("small", {"scheme.name": f"{code}:A"})
    assert fingerprint(load(scenario.save(tmp_path / "copy"))) == fingerprint(scenario)
    others = [scenario.with_overrides(o) for o in ({"seed": 2}, {"scheme.name": f"{code}:B"})]
    code.write_text("A = B = 2")
    others.append(load("small", {"scheme.name": f"{code}:A"}))
    assert len({fingerprint(each) for each in [scenario, *others]}) == 4


def test_a_folder_is_found_under_the_home_directory(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    with pytest.raises(InputError, match=f"{tmp_path.name}/gone: no such folder"):
        load_result("~/gone")
