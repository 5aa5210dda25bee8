"""Quantities, units and ticks, and what a figure says of the variants that it leaves out."""

import pytest
from report_cases import made_up_run, made_up_sweep
from tiny import tiny

from ifco.scenarios import keys
from ifco.tools.report import canvas
from ifco.tools.report.distributions import distribution_pictures
from ifco.tools.report.quantities import EDGE, axis_label, shown_metric, values
from ifco.tools.report.series import entries_of
from ifco.tools.report.setting_names import TITLES, shown_setting
from ifco.tools.report.sweeps import Sweep

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    ("key", "numbers", "label", "scale"),
    [
        ("scheme.delay_s", [0.01, 4], "Signalling delay (s)", 1),
        ("link.cqi_delay_s", [0.002, 0.02], "CQI delay (ms)", 1e-3),
        ("scheme.ffr_sir_inner_db", [-5, 10], "FFR inner SIR (dB)", 1),
        ("radio.carrier_hz", [7e8, 3.5e9], "Carrier frequency (GHz)", 1e9),
        ("radio.noise_density_dbm_hz", [-174], "Noise density (dBm/Hz)", 1),
        ("radio.delay_spread_s", [None, 3e-7], "Delay spread (ns)", 1e-9),
        ("traffic.file_bytes", [5e4, 5e5], "File size (kB)", 1e3),
        ("custom.edge_boost_db", [3], "Edge boost (dB)", 1),
        ("radio.path_loss", ["erceg-a"], "Path loss", 1),
    ],
)
def test_a_key_reads_as_a_quantity_with_its_unit(key, numbers, label, scale):
    shown = shown_setting(key, numbers)
    assert (axis_label(shown), shown.scale) == (label, scale)


def test_every_setting_has_a_label_of_its_own():
    assert TITLES.keys() <= keys.FIELDS.keys()
    labels = [axis_label(shown_setting(key)) for key in keys.FIELDS if ".columns." not in key]
    assert len(set(labels)) == len(labels)
    assert not set("".join(labels)) & set("._")


def test_high_throughputs_are_in_megabits():
    slow, fast = (made_up_run(tiny(), drops=1, aggregate=20, edge=edge) for edge in (1, 100))
    assert shown_metric([slow], EDGE).unit == "kbit/s"
    shown = shown_metric([slow, fast], EDGE)
    assert (shown.unit, values([slow, fast], EDGE, shown)[0].tolist()) == ("Mbit/s", [0.16, 16])


def test_axes_legends_and_panels_have_units():
    vary = {"radio.bandwidth_hz": [5e6, 1e7, 2e7], "antenna.tilt_deg": [0, 6], "seed": [1, 2]}
    figure = Sweep(made_up_sweep(vary, drops=1)).pictures()[1].draw()
    assert figure.axes[0].get_xlabel() == "Bandwidth (MHz)"
    assert figure.axes[0].lines[0].get_xdata().tolist() == [5, 10, 20]
    assert [axes.get_title() for axes in figure.axes] == ["Seed: 1", "Seed: 2"]
    assert figure.legends[0].get_title().get_text() == "Downtilt"
    assert [text.get_text().strip() for text in figure.legends[0].get_texts()] == ["0°", "6°"]


@pytest.mark.parametrize("ticks", [[0.1, 1, 4], [0, 0.01, 0.1, 4], [2**n for n in range(14)]])
def test_a_logarithmic_axis_has_ticks_at_both_ends(ticks):
    _, axes = canvas.panel("", "")
    canvas.logarithmic_x(axes, ticks)
    labels = [float(label.get_text()) for label in axes.get_xticklabels()]
    assert (labels[0], labels[-1]) == (ticks[0], ticks[-1])
    assert 3 <= len(labels) <= 6


@pytest.mark.parametrize(
    ("vary", "curves", "title"),
    [
        ({"seed": range(3), "scheme.alpha": range(3)}, 9, "Seed, Fairness exponent"),
        ({"seed": range(13)}, 12, "12 of 13 curves are shown\nSeed"),
        (
            {"scheme.margin_db": [2, 4], "seed": range(7)},
            7,
            "7 of 14 curves are shown\nSINR margin: 2 dB\nSeed",
        ),
    ],
)
def test_a_distribution_shows_every_variant_or_says_so(vary, curves, title):
    entries, heading = entries_of(made_up_sweep(vary, drops=1))
    figure = distribution_pictures(entries, heading)[1].draw()
    assert len(figure.axes[0].lines) == len({entry.mark for entry in entries}) == curves
    assert figure.legends[0].get_title().get_text() == title


def test_a_single_variant_gets_no_plot_of_one_dot():
    assert Sweep(made_up_sweep({"seed": [1]}, drops=1)).pictures() == []
