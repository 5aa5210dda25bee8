from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from matplotlib.text import Text
from report_cases import made_up_run, made_up_sweep, real_drop
from tiny import tiny

from ifco.agents.recorder.measurements import SINR_EDGES_DB
from ifco.tools.report import canvas, distributions, link, maps
from ifco.tools.report.marks import marks_for, scheme_mark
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
    kbps, percent = distributions.throughput_curve(run)
    assert np.interp(5, percent, kbps) * 1e3 == pytest.approx(run.summary["quantile_5_bps"])


def test_a_histogram_becomes_a_curve_over_its_bins_edges():
    counts = np.zeros(400, np.int64)
    counts[[120, 122]] = 1, 3
    run = run_with(sinr_counts=counts)
    db, percent = distributions.histogram_curve("sinr_counts", SINR_EDGES_DB, run)
    assert db.tolist() == [0, 0.25, 0.5, 0.75]
    assert percent.tolist() == [0, 25, 25, 100]


def test_harq_failures_are_shares_of_each_transmission():
    run = run_with(
        attempt_bursts=np.array([200, 20, 5, 0]), attempt_failures=np.array([20, 5, 0, 0])
    )
    np.testing.assert_equal(link.failure_percent(run), [10, 25, 0, np.nan])


def test_holders_are_numbered_within_their_sector():
    grants = np.array([[3, -1, 0], [1, 4, 3]])
    drop = replace(real_drop(), terminal_sector=np.array([0, 1, 0, 0, 1]), virtual_frame=grants)
    assert link.holders(drop, [0, 1]).tolist() == [[3, 0, 1], [1, 3, 2]]


def test_the_map_colours_counted_terminals_by_throughput():
    frames = real_drop().terminal_frames.copy()
    frames[0], frames[1] = 0, 50
    run = run_with(terminal_frames=frames, terminal_bytes=np.full(len(frames), 1000))
    dots = maps.map_picture(run, 100).draw().axes[0].collections[-1]
    np.testing.assert_allclose(dots.get_offsets(), real_drop().terminal_xy_m[1:] / 1e3)
    assert dots.get_array()[:2].tolist() == pytest.approx([32, 16])


def test_a_scheme_keeps_its_mark_in_any_company():
    schemes = ["reuse1", "reuse3", "ffr", "coordinated-ffr", "global", "distributed", "utility"]
    marks = marks_for(schemes)
    assert marks_for(schemes[::-2]) == marks[::-2]
    assert len({m.colour for m in marks}) == len({m.marker for m in marks}) == len(schemes)
    assert scheme_mark("ideas/mine.py:Soft") == scheme_mark("inputs/mine.py:Soft")
    assert len(set(marks_for(["ffr", "global"] * 6))) == len(set(marks_for(["ffr"] * 12))) == 12


def test_a_sweep_is_drawn_in_the_order_of_its_values_with_its_intervals():
    study = made_up_sweep({"scheme.generations": [10, 100, 1]})
    [axes] = Sweep(study).metric_pictures()[0].draw().axes
    x, mbps = axes.lines[0].get_data()
    assert x.tolist() == [1, 10, 100]
    assert mbps == pytest.approx(136.416 * np.array([1.2, 1, 1.1]), rel=1e-4)
    bar = axes.collections[0].get_segments()[1][:, 1] * 1e6
    assert bar == pytest.approx(study[0].summary["intervals"]["aggregate_throughput_bps"])
    assert axes.get_xscale() == "log"


def assert_legible(figure):
    """Every text lies on the figure and covers no other."""
    canvas.settled(figure).draw_without_rendering()
    texts = [text for legend in figure.legends for text in legend.findobj(Text)]
    for axes in figure.axes:
        texts += [axes.title, axes.xaxis.label, axes.yaxis.label, *axes.texts]
        for axis in (axes.xaxis, axes.yaxis):
            low, high = sorted(axis.get_view_interval())
            texts += [t.label1 for t in axis.get_major_ticks() if low <= t.get_loc() <= high]
    boxes = [
        (t.get_text(), t.get_window_extent()) for t in texts if t.get_text() and t.get_visible()
    ]
    assert len(boxes) > 5
    for text, box in boxes:
        assert figure.bbox.padded(1).contains(*box.min), text
        assert figure.bbox.padded(1).contains(*box.max), text
    for (one, box), (other, other_box) in combinations(boxes, 2):
        assert not box.padded(-1).overlaps(other_box), (one, other)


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
    sweep = Sweep(made_up_sweep(vary))
    figure = sweep.metric_pictures()[0].draw()
    assert [len(axes.lines) for axes in figure.axes] == [curves] * panels
    assert_legible(figure)
    assert_legible(sweep.trade_off().draw())


def test_long_names_and_long_virtual_frames_are_legible():
    names = [f"{number} A very long street name, north-east corner" for number in range(7)]
    run = run_with(site_names=names, virtual_frame=np.tile(real_drop().virtual_frame, 12))
    assert_legible(maps.map_picture(run, 100, title=names[0] * 3).draw())
    assert_legible(link.frame_pictures(run, title=names[0] * 3)[0].draw())


def test_a_few_fast_terminals_do_not_stretch_the_colour_scale():
    delivered = np.full(84, 1000)
    delivered[0] = 10**9
    assert maps.scale_top_kbps([run_with(terminal_bytes=delivered)]) == pytest.approx(16)
    assert maps.scale_top_kbps([made_up_run(tiny(), aggregate=0, edge=0)]) > 0
