import io

import pytest

from ifco.tools.report import page
from ifco.tools.report.canvas import Rendered


@pytest.fixture
def without_png(monkeypatch):
    """Every figure is drawn, but neither laid out nor turned into pixels, which take longest."""

    def render(picture):
        figure = picture.draw()
        figure.set_layout_engine(None)
        figure.savefig(svg := io.BytesIO(), format="svg")
        return Rendered(svg.getvalue(), b"", False)

    monkeypatch.setattr(page, "render", render)
