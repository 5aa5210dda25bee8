import os
import subprocess
import sys

import msgpack
import numpy as np
import pytest
from scenario_files import refusal, with_files

from ifco.scenarios import limits
from ifco.scenarios.loader import load, parse_assignment, presets
from ifco.scenarios.scenario import Scenario


@pytest.fixture
def write(tmp_path):
    def write(name, content):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.mark.parametrize("name", presets())
def test_every_preset_loads_without_a_warning(name):
    scenario = load(name)
    assert (scenario.name, scenario.warnings) == (name, [])


def test_later_layers_win_and_paths_follow_the_file_that_states_them(write, monkeypatch):
    write("base/masts.csv", "x_m,y_m\n0,0\n700,0")
    write(
        "base/base.toml", 'extends = "small"\nseed = 2\ndrops = 3\nlayout.sites_file = "masts.csv"'
    )
    top = write("study/top.toml", 'extends = "../base/base.toml"\nseed = 5\ndrops = 4')
    monkeypatch.chdir(write("elsewhere/users.csv", "x_m,y_m\n50,60").parent)
    scenario = load(top, {"drops": 6, "terminals.positions_file": "users.csv"})
    settings = scenario.settings
    assert (scenario.name, settings.duration_s, settings.seed, settings.drops) == ("top", 2, 5, 6)
    assert scenario.sites().xy_m.tolist() == [[0, 0], [700, 0]]
    assert scenario.positions().xy_m.tolist() == [[50, 60]]
    assert not settings.layout.wrap_around


def test_a_circle_of_extensions_is_named(write):
    write("b.toml", 'extends = "a.toml"')
    assert "a.toml -> b.toml -> a.toml" in refusal(load, write("a.toml", 'extends = "b.toml"'))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[scheme]\ndelay = 1", "unknown key 'scheme.delay'; did you mean 'scheme.delay_s'"),
        ("rings = 1", "did you mean 'layout.rings'"),
        ("[layuot]\nrings = 1", "did you mean 'layout.rings'"),
        ('extend = "small"', "did you mean 'extends'"),
        ("layout = 3", "layout is a table"),
        ('seed = "one"', "seed must be a whole number, not 'one'"),
        ("seed = true", "seed must be a whole number"),
        ("seed = 1\nSEED = 2", "seed is given twice"),
        ("[seed]\nx = 1", "seed must be a whole number"),
        ("duration_s = nan", "duration_s must be a finite number"),
        ("duration_s = inf", "duration_s must be"),
        ("duration_s = -1", "duration_s must be above 0, not -1"),
        ("duration_s = 0.004", "duration_s (0.004) is shorter than one frame"),
        ("duration_s = 8e4\nlink.frame_s = 0.001", "the limit is 20,000,000"),
        ('terminals.association = "best"', "'geometric', 'best-server' or"),
        ("execution.step_frames = 5", "cannot exceed link.feedback_frames (4)"),
        ("scheme.partitions = 5", "link.slots (144) must be a multiple"),
        ("terminals.min_distance_m = 700", "leaves no room"),
        ("terminals.per_sector = 0", "no terminals"),
        ("layout.border_m = 100", "layout.wrap_around"),
        ("layout.rings = 30\nterminals.per_sector = 12", "100,476 terminals"),
        ("layout.origin.latitude = 5", "must be given together"),
        ('layout.encoding = "hex"', "not a known encoding"),
        ("layout.filter.radio = [[1]]", "layout.filter.radio must be text"),
        ('layout.sites_file = "no.csv"', "layout.sites_file: there is no file"),
        ('layout.sites_file = "."', "not a regular file"),
        ('[layout]\nsites_file = "a.csv"\nrings = 1', "layout.rings cannot be combined"),
        ('[terminals]\ntrace_file = "a"\npositions_file = "b"', "cannot be combined"),
        ("[[terminals.hotspots]]\nx_m = 1", "entry 1: give either x_m and y_m"),
        ("[[terminals.hotspots]]\nradius = 1", "did you mean 'radius_m'"),
        ('scheme.name = "mine.py"', "must look like file.py:Name"),
        ('extends = "smal"', "did you mean 'small'"),
        ("extends = 3", "extends must be one line of text"),
        ("format = 2\nfuture = 1", "format 2 needs a newer ifco"),
        ("\nlayout.site_distance_m = 1,400", "line 2: not valid TOML"),
        ("scheme.name = reuse3", "text needs quotes"),
        ("seed = " + "[" * 5000, "not valid TOML"),
    ],
    ids=lambda value: value[:30],
)
def test_a_bad_file_is_refused_by_name(write, text, cause):
    path = write("bad.toml", text)
    message = refusal(load, path)
    assert message.startswith(str(path))
    assert cause in message


def test_a_fault_is_blamed_on_the_layer_that_brought_it(write):
    base = write("base.toml", "link.feedback_frames = 8\nexecution.step_frames = 8")
    assert refusal(load, base, {"link.feedback_frames": 6}).startswith("--set: ")
    top = write("top.toml", 'extends = "worse.toml"\ndrops = 2')
    assert refusal(load, top, {"seed": 3}).startswith(f"{top}: extends: there is no file")
    worse = write("worse.toml", "duration_s = 0")
    assert refusal(load, top, {"seed": 3}).startswith(f"{worse}: duration_s")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_a_scenario_as_people_type_it(write, encoding, end):
    write("new/table.csv", "x_m,y_m\n5,6")
    lines = [
        "# Café",
        "Extends = “Small”",
        "Duration_S\u00a0= 2,5  # seconds",
        "drops = 2.0",
        "[ Layout ]",
        "wrap_around = FALSE",
        "[terminals]",
        'association = " Best-Server"',
        r'positions_file = "new\table.csv"',
    ]
    settings = load(write("typed.toml", end.join(lines).encode(encoding))).settings
    assert (settings.duration_s, settings.drops, settings.layout.rings) == (2.5, 2, 1)
    assert (settings.layout.wrap_around, settings.terminals.association) == (False, "best-server")


@pytest.mark.parametrize(
    ("text", "key", "value"),
    [
        ("scheme.name=Reuse3", "scheme.name", "reuse3"),
        ("scheme.name=My.py:Soft", "scheme.name", "My.py:Soft"),
        (' Scheme.Name = "reuse1" ', "scheme.name", "reuse1"),
        ("duration_s=2", "duration_s", 2.0),
        ("drops=1e3", "drops", 1000),
        (f"seed={2**63 - 1}", "seed", 2**63 - 1),
        ("warmup_s=none", "warmup_s", None),
        ("layout.wrap_around=False", "layout.wrap_around", False),
        ("layout.sites_file=2024", "layout.sites_file", "2024"),
        ("layout.filter.Net.Id=[1, 3]", "layout.filter.Net.Id", [1, 3]),
        ("terminals.hotspots=[{x_m=1, y_m=2}]", "terminals.hotspots", [{"x_m": 1, "y_m": 2}]),
    ],
)
def test_assignments_are_typed_by_the_schema(text, key, value):
    found = parse_assignment(text)
    assert found == (key, value)
    assert type(found[1]) is type(value)


def test_bad_assignments():
    assert "KEY=VALUE" in refusal(parse_assignment, "seed")
    assert refusal(parse_assignment, "sed=1") == "--set: unknown key 'sed'; did you mean 'seed'?"
    for text in ("drops=1.5", "duration_s=nan", "layout.wrap_around=2", "seed="):
        key, value = parse_assignment(text)
        assert refusal(load, "small", {key: value}).startswith(f"--set: {key} must be")


def test_overrides_take_numpy_numbers_and_nested_tables():
    settings = load("small", {"seed": np.int64(7), "scheme": {"delay_s": np.float32(2)}}).settings
    assert (settings.seed, settings.effective_warmup_s) == (7, 2.5)


def test_doubtful_settings_give_warnings(tmp_path):
    [warning] = load("small", {"warmup_s": 0.2}).warnings
    assert "shorter than scheme.delay_s" in warning
    fair = {"scheme.name": "utility", "scheme.utilities": "proportional-fair"}
    [warning] = load("small", fair).warnings
    assert "scheme.utilities has no effect" in warning
    [warning] = load("small", {"scheme.name": "global", "scheme.shared_colours": True}).warnings
    assert "scheme.shared_colours has no effect" in warning
    [warning] = load("small", {"layout.area.south": 0}).warnings
    assert "layout.area has no effect" in warning
    scenario = with_files(tmp_path, {"terminals.per_sector": 3}, positions="x_m,y_m\n50,0")
    assert scenario.warnings == [
        "terminals.per_sector has no effect beside terminals.positions_file"
    ]


def test_overrides_change_and_drop_files_but_never_reread_the_others(tmp_path, write):
    scenario = with_files(tmp_path, sites="x_m,y_m\n0,0")
    (tmp_path / "sites.csv").unlink()
    assert scenario.with_overrides({"seed": 2}).sites().xy_m.tolist() == [[0, 0]]
    other = scenario.with_overrides({"layout.sites_file": write("b.csv", "x_m,y_m\n9,9")})
    assert other.sites().xy_m.tolist() == [[9, 9]]
    assert scenario.with_overrides({"layout.sites_file": None}) == load("small")


def test_oversized_and_endless_files_are_refused_unread(tmp_path, write):
    os.truncate(huge := write("huge.csv", ""), limits.FILE_BYTES + 1)
    assert "limit of 100 MB" in refusal(load, "small", {"layout.sites_file": huge})
    assert "limit of 1 MB" in refusal(load, huge)
    os.mkfifo(pipe := tmp_path / "pipe.csv")
    assert "not a regular file" in refusal(load, "small", {"layout.sites_file": pipe})


@pytest.fixture
def elaborate(write):
    return load(
        "town",
        {
            "seed": 2**63 - 1,
            "scheme.delay_s": 0.1 + 0.2,
            "scheme.name": f"{write('mine.py', 'raise SystemExit')}:Mine",
            "layout.filter.height_m": [28, "25"],
            "terminals.positions_file": write("a/town-sites.csv", "x_m,y_m\n50,60"),
        },
    )


def test_the_wire_carries_everything_and_touches_nothing(elaborate, tmp_path):
    wire = msgpack.packb(elaborate.to_wire())
    (tmp_path / "a/town-sites.csv").unlink()
    copy = Scenario.from_wire(msgpack.unpackb(wire))
    assert copy == elaborate
    assert copy.uses_code
    assert copy.positions().xy_m.tolist() == [[50, 60]]


def test_a_saved_scenario_is_the_same_wherever_it_moves(elaborate, tmp_path):
    elaborate.save(tmp_path / "out")
    again = load((tmp_path / "out").rename(tmp_path / "moved"))
    assert {k: f.data for k, f in again.files.items()} == {
        k: f.data for k, f in elaborate.files.items()
    }
    paths = {"layout": {"sites_file"}, "terminals": {"positions_file"}, "scheme": {"name"}}
    saved = again.settings.model_dump(exclude=paths)
    assert saved == elaborate.settings.model_dump(exclude=paths) | {"warmup_s": 0.1 + 0.2 + 0.5}
    assert (again.name, again.warnings) == ("town", [])


def test_wire_data_cannot_name_a_path_to_read_or_write(elaborate, tmp_path, write):
    wire = elaborate.to_wire()
    wire["files"]["layout.sites_file"][0] = "../../outside.csv"
    Scenario.from_wire(wire).save(tmp_path / "out")
    assert [p.parent.name for p in tmp_path.rglob("*outside.csv")] == ["inputs"]
    wire["settings"]["link"]["bler_file"] = str(write("local.csv", "private"))
    assert "do not match" in refusal(Scenario.from_wire, wire)
    assert "newer ifco" in refusal(Scenario.from_wire, wire | {"format": 2})
    for broken in (None, {}, wire | {"files": {"x": 1}}, wire | {"settings": 3}):
        assert "malformed" in refusal(Scenario.from_wire, broken)


def test_loading_needs_no_heavy_library():
    code = (
        "import sys; from ifco.scenarios.loader import load; load('town');"
        "print({'numba', 'scipy', 'pandas', 'pyproj', 'openpyxl'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
