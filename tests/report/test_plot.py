import io
import pickle
from dataclasses import replace
from xml.etree import ElementTree

import matplotlib
import pytest
from report_cases import assert_legible, made_up_reproduction, made_up_run, made_up_sweep
from tiny import tiny

import ifco
from ifco.tools.launch import plan, store
from ifco.tools.launch.plottable import plottable
from ifco.tools.report import canvas
from ifco.tools.report.writer import page_of
from ifco.tools.results import files

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(scope="module")
def run():
    return plottable(made_up_run(tiny(), drops=2))


def saved(figure, kind):
    figure.savefig(file := io.BytesIO(), format=kind)
    return file.getvalue()


def test_a_figure_can_be_relabelled_and_keeps_its_text(run):
    before = dict(matplotlib.rcParams.copy())
    figure = run.plot("sinr-cdf")
    figure.axes[0].set(xlabel=r"$\gamma$ (dB)", ylabel="Share\nof all\nbursts", title="Mine")
    figure.set_size_inches(2.5, 2)
    pdf, svg = saved(figure, "pdf"), "".join(ElementTree.XML(saved(figure, "svg")).itertext())
    assert b"/FontFile2" in pdf  # TrueType
    assert b"/Type3" not in pdf
    assert "Mine" in svg
    assert "\N{GREEK SMALL LETTER GAMMA}" in svg
    assert_legible(figure)
    assert dict(matplotlib.rcParams.copy()) == before
    assert run.plot("sinr-cdf").axes[0].get_xlabel() == "SINR (dB)"


def test_a_notebook_is_shown_the_figure_of_the_report(run):
    picture = next(picture for picture in page_of(run).pictures if picture.name == "harq")
    with canvas.house_style():
        expected = matplotlib.image.imread(io.BytesIO(canvas.render(picture).png))
    shown = matplotlib.image.imread(io.BytesIO(run.plot("harq")._repr_png_()[0]))
    assert abs(shown - expected).mean() < 0.01


def test_dollars_in_names_stay_text(run):
    drop = replace(run.measurements[0], site_names=[r"$\frac{$"] * 7)
    assert rb"$\frac{$" in saved(replace(run, measurements=[drop]).plot("virtual-frame"), "svg")


def test_an_unknown_name_lists_the_names(run):
    with pytest.raises(ifco.InputError, match=r"choose from map, .*harq.*did you mean 'sinr-cdf'"):
        run.plot("sinr")
    with pytest.raises(ifco.InputError, match="this result has none"):
        ifco.RunResult(tiny(), []).plot("map")


def test_a_stored_study_and_its_variants_can_be_plotted(tmp_path):
    study = made_up_sweep({"scheme.delay_s": [0, 0.1]}, drops=1)
    with store.claim(plan.LaunchPlan.of(study), tmp_path, overwrite=False):
        for variant, folder in zip(study, sorted(tmp_path.glob("variants/*")), strict=True):
            files.save_drop(variant.measurements[0], folder)
    loaded = pickle.loads(pickle.dumps(ifco.load_result(tmp_path)))
    assert isinstance(loaded, ifco.StudyResult)
    assert all(isinstance(variant, ifco.RunResult) for variant in loaded)
    assert loaded.plot("edge-throughput").axes[0].get_xlabel() == "Signalling delay (s)"


def test_a_run_and_a_stepped_one_can_be_plotted():
    brief = tiny({"duration_s": 0.02, "scheme.name": "utility"})
    with ifco.Simulation(brief) as simulation:
        results = [simulation.result(), ifco.run(brief, processes=1, progress=False)]
    assert [type(result) for result in results] == [ifco.RunResult] * 2


def test_a_reproduction_has_the_papers_figures():
    figure = plottable(made_up_reproduction({})).plot("fig6")
    assert figure.axes[0].get_xlabel().startswith("Desired outer SIR")
