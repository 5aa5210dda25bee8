from dataclasses import replace

import numpy as np
import pytest
from matplotlib.collections import QuadMesh
from matplotlib.path import Path
from matplotlib.text import Text
from report_cases import assert_legible, made_up_run, made_up_sweep, real_drop
from tiny import Transcript, tiny

from ifco.agents.recorder.measurements import SINR_EDGES_DB
from ifco.agents.wire.messages import Bursts
from ifco.channel.network import build_network, mapped_network
from ifco.scenarios.loader import load
from ifco.tools.report import canvas, distributions, link, maps, virtual_frame
from ifco.tools.report.marks import marks_for, scheme_mark
from ifco.tools.report.series import Entry
from ifco.tools.report.sweeps import Sweep
from ifco.tools.results.objects import RunResult

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(autouse=True)
def _styled():
    with canvas.house_style():
        yield


def run_with(**fields):
    return RunResult(tiny(), [replace(real_drop(), **fields)])


def test_the_throughput_curve_passes_through_the_reported_quantile():
    run = RunResult(tiny(), [real_drop()])
    bps, percent = distributions.throughput_curve(run)
    assert np.interp(5, percent, bps) == pytest.approx(run.summary["quantile_5_bps"])


@pytest.mark.parametrize(("edge", "scale"), [(1, "linear"), (0.1, "log"), (0, "linear")])
def test_a_wide_spread_of_throughputs_gets_a_logarithmic_axis(edge, scale):
    entry = Entry("", made_up_run(tiny(), drops=1, edge=edge), scheme_mark("ffr"))
    [axes] = distributions.distribution_pictures([entry], "")[0].draw().axes
    assert axes.get_xscale() == scale
    assert axes.get_xlim()[0] <= 160 * edge


def test_a_histogram_becomes_a_curve_over_its_bins_edges():
    counts = np.zeros(400, np.int64)
    counts[[120, 122]] = 1, 3
    run = run_with(sinr_counts=counts)
    db, percent = distributions.histogram_curve("sinr_counts", SINR_EDGES_DB, run)
    assert db.tolist() == [0, 0.25, 0.5, 0.75]
    assert percent.tolist() == [0, 25, 25, 100]


@pytest.mark.parametrize(
    ("bursts", "failures", "percent"),
    [
        ([200, 20, 5, 0], [20, 5, 0, 0], [10, 2.5, 0, 0]),
        ([200, 20, 8, 8], [20, 5, 8, 4], [10, 2.5, 2.5, 1.25]),  # Repeats from the warm-up.
        ([200, 0], [2, 0], [1, np.nan]),
        ([200, 0], [0, 0], [0, 0]),
    ],
)
def test_harq_shows_what_is_left_of_all_bursts(bursts, failures, percent):
    run = run_with(attempt_bursts=np.array(bursts), attempt_failures=np.array(failures))
    [axes] = link.link_pictures([Entry("", run, scheme_mark("ffr"))], "")[1].draw().axes
    np.testing.assert_allclose(axes.lines[0].get_ydata(), percent)
    assert axes.get_ylim()[0] <= np.nanmin(percent)


def test_each_standard_has_its_own_panel_of_profiles():
    names = [f"{'QPSK' if index < 10 else '64QAM'} {index}" for index in range(28)]
    runs = [run_with(), run_with(profile_names=names, profile_bursts=np.arange(28))]
    entries = [Entry("run", run, scheme_mark("ffr")) for run in runs]
    figure = link.link_pictures(entries, "")[0].draw()
    assert [axes.get_xlabel() for axes in figure.axes] == ["Burst profile", "MCS index"]
    assert figure.axes[1].lines[0].get_xydata()[-1] == pytest.approx([27, 100 * 27 / 378])
    assert [text.get_text() for text in figure.axes[1].texts] == ["QPSK", "64QAM"]
    assert_legible(figure)


def test_a_frame_with_several_powers_shows_them_and_their_shares():
    grants = np.tile([0, -1, 0, 0], (21, 1))
    run = run_with(virtual_frame=grants, virtual_frame_power=np.tile([0.1, 0, 1, 0.5], (21, 1)))
    figure = virtual_frame.frame_pictures(run)[0].draw()
    in_order, by_power = (axes.findobj(QuadMesh)[0].get_array()[0] for axes in figure.axes[:2])
    assert in_order.tolist() == [-10, None, 0, -3]
    assert by_power.tolist() == [0, -3, -10, None]
    assert_legible(figure)


@pytest.mark.parametrize("standard", ["wimax", "lte"])
def test_the_recorded_frame_has_the_powers_that_were_sent(standard):
    changes = {"link.standard": standard, "scheme.name": "soft-reuse", "duration_s": 0.04}
    sent = Transcript(tiny({**changes, "layout.rings": 0, "layout.wrap_around": False}))
    drop, bursts = sent.measurements, sent.rows(Bursts)
    for sector, powers in enumerate(drop.virtual_frame_power):
        assert set(powers) == set(bursts["power"][bursts["sector"] == sector])
        assert len(set(powers)) == 2


def test_holders_are_numbered_within_their_sector():
    grants = np.array([[3, -1, 0], [1, 4, 3]])
    drop = replace(real_drop(), terminal_sector=np.array([0, 1, 0, 0, 1]), virtual_frame=grants)
    assert virtual_frame.holders(drop, [0, 1]).tolist() == [[3, 0, 1], [1, 3, 2]]


def test_the_map_colours_counted_terminals_by_throughput():
    frames = real_drop().terminal_frames.copy()
    frames[0], frames[1] = 0, 50
    run = run_with(terminal_frames=frames, terminal_bytes=np.full(len(frames), 1000))
    dots = maps.map_picture(run, 100).draw().axes[0].collections[-1]
    np.testing.assert_allclose(dots.get_offsets(), real_drop().terminal_xy_m[1:] / 1e3)
    assert dots.get_array()[:2].tolist() == pytest.approx([32, 16])


def test_no_name_covers_a_terminal():
    figure = maps.map_picture(run_with(site_names=["Town Hall"] * 7), 100).draw()
    figure.draw_without_rendering()
    axes = figure.axes[0]
    spots = axes.transData.transform(real_drop().terminal_xy_m / 1e3)
    boxes = [Text.get_window_extent(text).padded(1.7 * figure.dpi / 72) for text in axes.texts]
    assert [box.count_contains(spots) for box in boxes] == [0] * 7


def test_mapped_cells_are_the_nearest_ground_and_leave_no_gap():
    def owners(network, xy_m):
        cells = zip(network.site_xy_m, network.site_outline_m, strict=True)
        return np.array([Path(site + outline).contains_points(xy_m) for site, outline in cells])

    town = load("town")
    sites_m = town.sites().xy_m
    xy_m = np.random.default_rng(0).dirichlet([0.2] * len(sites_m), 3000) @ sites_m
    nearest = np.linalg.norm(xy_m - sites_m[:, None], axis=2).argmin(axis=0)
    assert not owners(build_network(town), xy_m).any(axis=0).all()
    assert (owners(mapped_network(town), xy_m) == np.eye(len(sites_m))[:, nearest]).all()


def test_a_scheme_keeps_its_mark_in_any_company():
    schemes = ["reuse1", "reuse3", "ffr", "coordinated-ffr", "global", "distributed", "utility"]
    marks = marks_for(schemes)
    assert marks_for(schemes[::-2]) == marks[::-2]
    assert len({m.colour for m in marks}) == len({m.marker for m in marks}) == len(schemes)
    assert scheme_mark("ideas/mine.py:Soft") == scheme_mark("inputs/mine.py:Soft")
    assert len({mark._replace(dashes="") for mark in marks_for(["ffr", "global"] * 6)}) == 12
    assert len(set(marks_for(["ffr", "global"] * 6))) == len(set(marks_for(["ffr"] * 12))) == 12


def test_a_sweep_is_drawn_in_the_order_of_its_values_with_its_intervals():
    study = made_up_sweep({"scheme.generations": [10, 100, 1]})
    [axes] = Sweep(study).pictures()[1].draw().axes
    x, mbps = axes.lines[0].get_data()
    assert x.tolist() == [1, 10, 100]
    assert mbps == pytest.approx(136.416 * np.array([1.2, 1, 1.1]), rel=1e-4)
    bar = axes.collections[0].get_segments()[1][:, 1] * 1e6
    assert bar == pytest.approx(study[0].summary["intervals"]["aggregate_throughput_bps"])
    assert axes.get_xscale() == "log"
    assert [label.get_text() for label in axes.get_xticklabels()] == ["1", "10", "100"]


@pytest.mark.parametrize(
    ("vary", "panels", "curves"),
    [
        ({"radio.carrier_hz": [2e9, 3.5e9]}, 1, 1),
        ({"scheme.name": ["reuse3", "global"], "scheme.delay_s": [0, 0.05, 0.1]}, 1, 2),
        ({"scheme.sir_inner_db": range(14), "scheme.sir_outer_db": range(13)}, 1, 12),
        ({"scheme.solver": ["exact", "genetic"], "layout.wrap_around": [True, False]}, 1, 4),
        (
            {
                "seed": [1, 2],
                "scheme.name": ["ffr", "coordinated-ffr"],
                "terminals.association": ["geometric", "best-server"],
                "radio.path_loss": ["erceg-a", "erceg-b", "erceg-c"],
            },
            6,
            2,
        ),
    ],
)
def test_sweeps_of_any_shape_are_legible(vary, panels, curves):
    sweep = Sweep(made_up_sweep(vary, drops=2))
    figure = sweep.pictures()[1].draw()
    assert [len(axes.lines) for axes in figure.axes] == [curves] * panels
    assert_legible(figure)
    assert_legible(sweep.pictures()[0].draw())


def test_long_names_and_long_virtual_frames_are_legible():
    names = [f"{number} A very long street name, north-east corner" for number in range(7)]
    run = run_with(
        site_names=names,
        virtual_frame=np.tile(real_drop().virtual_frame, 12),
        virtual_frame_power=None,
    )
    assert_legible(maps.map_picture(run, 100, title=names[0] * 3).draw())
    assert_legible(virtual_frame.frame_pictures(run, title=names[0] * 3)[0].draw())


def test_a_few_fast_terminals_do_not_stretch_the_colour_scale():
    delivered = np.full(84, 1000)
    delivered[0] = 10**9
    assert maps.scale_top_kbps([run_with(terminal_bytes=delivered)]) == pytest.approx(16)
    assert maps.scale_top_kbps([made_up_run(tiny(), aggregate=0, edge=0)]) > 0
