"""Interference graphs of a scenario, as networkx graphs and GraphML."""

import io
import numbers
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import networkx
import numpy as np

from ifco.agents.coordination.graph import Graph, inner_graph
from ifco.agents.coordination.registry import make_scheme
from ifco.agents.coordination.reports import Reports, to_reports
from ifco.agents.coordination.scheme import Scheme
from ifco.agents.terminal.association import Association
from ifco.agents.terminal.reporting import as_reported
from ifco.agents.timing import Timing
from ifco.agents.wire.readings import measure
from ifco.agents.wire.rows import Rows
from ifco.channel.network import Network
from ifco.channel.streams import stream_key
from ifco.channel.world import World
from ifco.scenarios.errors import InputError, listed, shown
from ifco.scenarios.loader import Source, load
from ifco.scenarios.schema import Settings
from ifco.tools.console.text import printable


def interference_graph(
    scenario: Source,
    *,
    site: int | str | None = None,
    drop: int = 0,
    time_s: float = 0.0,
    overrides: Mapping[str, Any] | None = None,
) -> Any:
    """The outer graph as a networkx.Graph, or the inner graph of one site.

    Nodes are terminal numbers, with `name`, `x_m`, `y_m`, `sector` and `site`.

    Args:
        scenario: A preset's name, a TOML file, or the `scenario` of a result.
        site: The name or number of a site, for its inner graph.
        drop: Whose terminals are taken, counted from 0.
        time_s: Their last measurements until this time count. It includes the warm-up.
        overrides: Settings by dotted key.
    """
    loaded = load(scenario, overrides)
    settings = loaded.settings
    _check_moment(settings, drop, time_s)
    world = World(loaded, int(drop))
    network = world.network
    index = None if site is None else _site_index(network, site)
    scheme = make_scheme(loaded, network)
    rows, frame = _measurements(world, scheme, settings.frames(time_s))
    key = stream_key(settings.seed, int(drop), "reports")
    rows = as_reported(rows, frame, settings.terminals, key)
    if index is not None:
        rows = rows[network.sector_site[rows["serving"]] == index]
    reports = to_reports(rows, frame)
    if scheme.omniscient:
        frame = settings.frames(time_s)
        links, known = world.links(frame), reports.terminal
        true = {name: getattr(links, name)[known] for name in ("sector", "snr", "sine")}
        reports = replace(reports, **true)
    edges, about = _outer(reports, scheme) if index is None else _inner(reports, scheme, index)
    graph = edges.to_networkx(reports)
    measured_s = max(frame, 0) * settings.link.frame_s
    graph.graph.update(about, seed=settings.seed, drop=int(drop), time_s=round(measured_s, 9))
    xy_m = world.links(frame).xy_m.tolist()
    for terminal, node in graph.nodes(data=True):
        node["name"] = world.terminal_names[terminal]
        node["x_m"], node["y_m"] = xy_m[terminal]
        node["site"] = network.site_names[network.sector_site[node["sector"]]]
    return graph


def graphml(graph: Any) -> bytes:
    graph, file = graph.copy(), io.BytesIO()
    for attributes in (graph.graph, *graph.nodes.values()):
        # XML cannot hold control characters, not even escaped.
        attributes.update({k: printable(v) for k, v in attributes.items() if isinstance(v, str)})
    networkx.write_graphml_xml(graph, file)
    return file.getvalue()


def _check_moment(settings: Settings, drop: Any, time_s: Any) -> None:
    if not (isinstance(drop, numbers.Integral) and 0 <= int(drop) < settings.drops):
        raise InputError(
            f"drop must be from 0 to {settings.drops - 1}, as drops is {settings.drops}, "
            f"not {shown(drop)}"
        )
    end_s = settings.effective_warmup_s + settings.duration_s
    if not (isinstance(time_s, numbers.Real) and 0 <= float(time_s) <= end_s):
        raise InputError(
            f"the time must be from 0 to {end_s:g} s, the warm-up and duration_s, "
            f"not {shown(time_s)}"
        )


def _site_index(network: Network, site: int | str) -> int:
    if isinstance(site, str) and site in network.site_names:
        return network.site_names.index(site)
    if str(site) in map(str, range(network.sites)):
        return int(site)
    raise InputError(
        f"there is no site {shown(site)}; give a number from 0 to {network.sites - 1}, "
        f"or one of {listed(network.site_names, 6)}"
    )


def _measurements(world: World, scheme: Scheme, until_frame: int) -> tuple[Rows, int]:
    """The last report of every terminal that is present, and the frame it was measured in."""
    settings = scheme.settings
    timing = Timing.of(settings, scheme.coordinated, scheme.omniscient)
    association = Association(world.terminals, settings.terminals, timing)
    if scheme.omniscient:
        # It sees the channel at once, but learns who serves whom through the basestations.
        until_frame -= timing.report_delay + timing.colour_delay
    frames = range(timing.first_pilot, until_frame + 1, timing.report_period)
    # With hysteresis, who serves a terminal depends on all that went before.
    for frame in frames if settings.terminals.association == "best-server" else frames[-1:]:
        rows = measure(world.links(frame), world.home_sector)
        association.update(frame, rows)
    rows["serving"] = association.serving
    return rows[association.serving >= 0], frames[-1]


def _outer(reports: Reports, scheme: Scheme) -> tuple[Graph, dict[str, Any]]:
    rings = scheme.settings.scheme.diameter_rings
    about = {"kind": "outer", "sir_db": scheme.sir_outer_db, "diameter_rings": rings}
    if scheme._merges_graphs:
        about["sir_inner_db"] = scheme.sir_inner_db
    return scheme._outer_graph(reports), about


def _inner(reports: Reports, scheme: Scheme, site: int) -> tuple[Graph, dict[str, Any]]:
    matrix = inner_graph(reports, scheme.steered_array, scheme.sir_inner_db)
    name = scheme.network.site_names[site]
    about = {"kind": "inner", "sir_db": scheme.sir_inner_db, "site": name}
    return Graph.from_edges(len(reports), np.argwhere(np.triu(matrix))), about
