import json

import networkx
import numpy as np
import pytest
from tiny import TINY, tiny
from typer.testing import CliRunner

import ifco
from ifco.agents.basestation import roster
from ifco.agents.coordination import scheme
from ifco.tools.cli.app import app
from ifco.tools.inspect.graphs import graphml
from ifco.tools.supervisor.drop import simulate_drop

HANDOVERS = {"terminals.association": "best-server", "terminals.speed_kmh": 300}


def graphs_of_a_run(monkeypatch, module, function, scenario):
    """Each graph that the agents build, with its reports."""
    built, original = [], getattr(module, function)

    def spy(reports, *arguments):
        built.append((reports, original(reports, *arguments)))
        return built[-1][1]

    monkeypatch.setattr(module, function, spy)
    assert simulate_drop(scenario, 1).handovers
    return built


def pairs(edges):
    return {frozenset(edge) for edge in edges}


@pytest.mark.parametrize("name", ["distributed", "coordinated-ffr", "global"])
def test_the_outer_graph_is_the_coordinators(monkeypatch, name):
    scenario = tiny({**HANDOVERS, "scheme.name": name, "drops": 2})
    built = graphs_of_a_run(monkeypatch, scheme, "outer_graph", scenario)
    reports, expected = built[-1]
    graph = ifco.interference_graph(scenario, drop=1, time_s=reports.frame * 0.005)
    assert [sector for _, sector in graph.nodes("sector")] == reports.serving.tolist()
    assert pairs(graph.edges) == pairs(reports.terminal[expected.edges()].tolist())


def test_an_inner_graph_is_the_basestations(monkeypatch):
    scenario = tiny({**HANDOVERS, "scheme.name": "ffr", "scheme.ffr_sir_inner_db": 3, "drops": 2})
    reports, matrix = graphs_of_a_run(monkeypatch, roster, "inner_graph", scenario)[-1]
    site = int(reports.serving[0]) // 3
    graph = ifco.interference_graph(scenario, site=site, drop=1, time_s=reports.frame * 0.005)
    assert list(graph) == reports.terminal.tolist()
    assert (networkx.to_numpy_array(graph) == matrix).all()
    assert {name for _, name in graph.nodes("site")} == {str(site)}


def test_nodes_are_where_the_run_has_them_and_move_on():
    drop = simulate_drop(tiny(), 0)
    start, later = (
        np.array([[node["x_m"], node["y_m"]] for node in graph.nodes.values()])
        for graph in (ifco.interference_graph(tiny(), time_s=t) for t in (0, 0.54))
    )
    np.testing.assert_allclose(start, drop.terminal_xy_m, atol=1e-3)
    assert np.median(np.hypot(*(later - start).T)) == pytest.approx(30 / 3.6 * 0.54, rel=0.01)


def test_names_survive_graphml_and_an_empty_site_has_an_empty_graph(tmp_path):
    (tmp_path / "sites.csv").write_text("name,x_m,y_m\n<A&>,0,0\n東京,900,0\n", "utf-8")
    (tmp_path / "users.csv").write_text("name,x_m,y_m\n]]>,100,100\nb,90,120\n", "utf-8")
    files = {"layout.sites_file": "sites.csv", "terminals.positions_file": "users.csv"}
    overrides = {key: tmp_path / name for key, name in files.items()}
    graph = ifco.interference_graph("paper-mobile", overrides=overrides)
    graph.nodes[1]["name"] += "\x01"
    read = networkx.parse_graphml(graphml(graph), node_type=int)
    assert dict(read.nodes("name")) == {0: "]]>", 1: r"b\x01"}
    assert (read.nodes[0]["site"], list(read.edges)) == ("<A&>", [(0, 1)])
    assert len(ifco.interference_graph("paper-mobile", overrides=overrides, site="東京")) == 0


def command(out, *words):
    settings = [word for key, value in TINY.items() for word in ("--set", f"{key}={value}")]
    return CliRunner().invoke(app, ["graph", "paper-mobile", "--out", str(out), *settings, *words])


def test_the_command_writes_the_same_graph_and_overwrites_only_when_asked(tmp_path):
    out = tmp_path / "graph.graphml"
    expected = ifco.interference_graph(tiny())
    assert json.loads(command(out, "--json").stdout)["edges"] == len(expected.edges)
    assert command(out, "--site", "2").exit_code == 2
    read = networkx.read_graphml(out, node_type=int)
    assert dict(read.nodes(data=True)) == dict(expected.nodes(data=True))
    assert pairs(read.edges) == pairs(expected.edges)
    assert command(out, "--site", "2", "--overwrite").exit_code == 0
    assert len(networkx.read_graphml(out)) == 12


@pytest.mark.parametrize(
    ("name", "words", "cause"),
    [
        ("g", ["--site", "7"], "there is no site '7'"),
        ("g", ["--drop", "1"], "drop must be from 0 to 0"),
        ("g", ["--time", "0.7"], "from 0 to 0.6 s"),
        ("g", ["--time", "nan"], "from 0 to 0.6 s"),
        ("absent/g", [], "there is no folder"),
        ("", [], "must be a file"),
    ],
)
def test_bad_input_is_named(tmp_path, name, words, cause):
    done = command(tmp_path / name, *words)
    assert done.exit_code == 2
    assert cause in done.stderr
    assert not list(tmp_path.iterdir())
