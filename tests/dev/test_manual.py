"""The manual, the examples and the JSON Schema agree with the code."""

import json
import re
import tomllib
from pathlib import Path

import pytest
from jsonschema import Draft7Validator
from scenario_files import with_files
from typer.testing import CliRunner

from ifco.scenarios import limits
from ifco.scenarios.loader import PRESETS, load
from ifco.tools.cli.app import app
from ifco.tools.dev import manual

ROOT = Path(__file__).resolve().parents[2]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"), re.S)


def test_the_table_of_settings_is_current():
    page = (ROOT / "docs/settings.md").read_text("utf-8")
    assert page == manual.renewed(page), "run: python -m ifco.tools.dev.manual docs/settings.md"


def test_the_manual_states_every_limit():
    section = (
        (ROOT / "docs/settings.md").read_text("utf-8").split("## Size limits")[1].split("##")[0]
    )
    for name, value in vars(limits).items():
        if name.isupper():
            scale = {"BYTES": 10**6, "M": 1000}.get(name.rpartition("_")[2], 1)
            assert re.search(rf" {value // scale:,}(?!,?\d)", section), name


def test_the_manuals_examples_load(tmp_path):
    sites, pattern = blocks("inputs.md", "csv")
    scenario = with_files(tmp_path, sites=sites, pattern=pattern)
    assert (len(scenario.sites().sector_site), scenario.antenna_pattern().peak_dbi) == (5, 17)
    (tmp_path / "register.csv").write_text("Mast,radio,net,lat,lon\nA,LTE,3,48.13,11.57")
    for text in blocks("inputs.md", "toml") + blocks("settings.md", "toml"):
        (tmp_path / "example.toml").write_text(text)
        assert load(tmp_path / "example.toml").settings != load("paper-mobile").settings


def test_the_commuters_example_loads():
    scenario = load(ROOT / "examples/town/commuters.toml")
    assert (len(scenario.sites().names), len(scenario.traces().names)) == (8, 4)
    assert scenario.warnings == []


@pytest.fixture(scope="module")
def validator():
    schema = json.loads(CliRunner().invoke(app, ["schema"]).stdout)
    Draft7Validator.check_schema(schema)
    return Draft7Validator(schema)


def test_the_schema_accepts_presets_and_saved_scenarios(validator, tmp_path):
    saved = load("town", {"layout.filter.height_m": [28, 25]}).save(tmp_path)
    for path in [*PRESETS.glob("*.toml"), saved]:
        assert list(validator.iter_errors(tomllib.loads(path.read_text("utf-8")))) == []


@pytest.mark.parametrize(
    "text",
    [
        "sed = 1",
        "format = 2",
        "warmup_s = -1",
        "layout.rings = 1.5",
        "layout.area.south = 1e9",
        'terminals.association = "best"',
        "terminals.hotspots = [{radius = 1}]",
    ],
)
def test_the_schema_refuses_what_the_loader_does(validator, text):
    assert not validator.is_valid(tomllib.loads(text))


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.S)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", it).lower().replace(" ", "-") for it in headings}


def test_every_link_leads_somewhere_and_every_page_has_one():
    manual = set(ROOT.glob("docs/*.md"))
    broken, reached = [], set()
    for page in [*manual, *ROOT.glob("*.md"), *ROOT.glob("examples/*/README.md")]:
        for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose(page)):
            name, _, anchor = link.partition("#")
            target = (page.parent / name).resolve() if name else page
            reached |= {target} - {page}
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {link}")
    assert broken == []
    assert manual - reached == set()
