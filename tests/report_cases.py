"""Made-up results with known numbers, on the layout of a real but very short drop."""

import functools
import html.parser
from dataclasses import replace
from itertools import combinations

import numpy as np
from matplotlib.text import Text
from tiny import tiny

from ifco.tools.launch.plan import sweep_variants
from ifco.tools.paper import plan
from ifco.tools.report import canvas
from ifco.tools.results.objects import RunResult, StudyResult
from ifco.tools.supervisor.drop import simulate_drop

SMALL = {"layout.rings": 1, "terminals.per_sector": 4}


@functools.cache
def real_drop():
    return simulate_drop(tiny(), 0)


def made_up_drop(number, aggregate=1.0, edge=1.0, utilisation=0.5, unserved=0.5):
    """The slowest tenth of the terminals get `edge`, and the others make up `aggregate`.

    Drops differ by a common factor, which cancels in paired gains.
    """
    drop = real_drop()
    terminals = len(drop.terminal_names)
    slow = np.arange(terminals) % 10 == 0
    fast_bytes = (aggregate * 100_000 * terminals - edge * 10_000 * slow.sum()) / (~slow).sum()
    delivered = np.where(slow, edge * 10_000, fast_bytes) * (1 + 0.01 * number)
    delivered = delivered.round().astype(np.int64)
    partitions = drop.measured_frames * drop.partitions * len(drop.sector_site)
    return replace(
        drop,
        drop=number,
        terminal_bytes=delivered,
        window_bytes=delivered[None],
        profile_bursts=np.array([0, 0, 0, 0, 0, round(utilisation * partitions)]),
        virtual_frames=1000,
        unserved=round(1000 * unserved),
    )


def made_up_run(scenario, drops=4, **numbers):
    """Each number is a value, or a list with one for each drop."""
    each = {name: np.broadcast_to(value, drops) for name, value in numbers.items()}
    measured = [made_up_drop(n, **{k: v[n] for k, v in each.items()}) for n in range(drops)]
    return RunResult(scenario.with_overrides({"drops": drops}), measured)


def made_up_sweep(vary, drops=4):
    variants = sweep_variants(tiny(), None, vary)
    runs = [
        made_up_run(variant.scenario, drops, aggregate=1 + 0.1 * n, edge=1 + 0.3 * (n % 5))
        for n, variant in enumerate(variants)
    ]
    return StudyResult(variants, runs)


@functools.cache
def _reproduction():
    variants = plan.variants(True, SMALL | {"traffic.packet_bytes": 20})
    return variants, [made_up_run(variant.scenario) for variant in variants]


def made_up_reproduction(numbers_by_label):
    """All points are equal, except those given."""
    variants, runs = _reproduction()
    labels = [variant.label for variant in variants]
    runs = list(runs)
    for label, numbers in numbers_by_label.items():
        position = labels.index(label)
        runs[position] = made_up_run(variants[position].scenario, **numbers)
    return StudyResult(variants, runs, labels.index(plan.BASELINE))


class Parsed(html.parser.HTMLParser):
    """The tags and the visible text of a folder's report."""

    def __init__(self, folder):
        super().__init__()
        self.tags, self._parts = [], []
        self.feed((folder / "report.html").read_text("utf-8"))
        self.text = " ".join(" ".join(self._parts).split())

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        if self.lasttag != "style":
            self._parts.append(data)


def figure_names(folder):
    names = {path.stem for path in (folder / "figures").glob("*.svg")}
    assert names == {path.stem for path in (folder / "figures").glob("*.png")}
    return names


def assert_legible(figure):
    """Every text lies on the figure and covers no other."""
    canvas.settled(figure).draw_without_rendering()
    texts = [text for legend in figure.legends for text in legend.findobj(Text)]
    texts += figure.texts
    for axes in figure.axes:
        texts += [axes.title, axes.xaxis.label, axes.yaxis.label, *axes.texts]
        for axis in (axes.xaxis, axes.yaxis):
            low, high = sorted(axis.get_view_interval())
            texts += [t.label1 for t in axis.get_major_ticks() if low <= t.get_loc() <= high]
    boxes = [
        (t.get_text(), Text.get_window_extent(t)) for t in texts if t.get_text() and t.get_visible()
    ]
    assert len(boxes) > 5
    for text, box in boxes:
        assert figure.bbox.padded(1).contains(*box.min), text
        assert figure.bbox.padded(1).contains(*box.max), text
    for (one, box), (other, other_box) in combinations(boxes, 2):
        assert not box.padded(-1).overlaps(other_box), (one, other)
