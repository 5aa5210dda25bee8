"""A report's contents, and the files made from them."""

import base64
import functools
from collections.abc import Sequence
from importlib import resources
from pathlib import Path
from typing import Any, NamedTuple

import jinja2

from ifco.tools.console.caution import warn
from ifco.tools.console.text import printable
from ifco.tools.report.canvas import Picture, house_style, render
from ifco.tools.results.folder import REPORT
from ifco.tools.supervisor.identity import version

FIGURES = "figures"


class Cell(NamedTuple):
    text: str
    below: str = ""
    """A second, smaller line, such as an interval."""


class HtmlTable(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[Cell]]
    numeric: bool = True
    folded: bool = False


class Chapter(NamedTuple):
    title: str
    notes: Sequence[str] = ()
    tables: Sequence[HtmlTable] = ()
    pictures: Sequence[Picture] = ()
    claims: Sequence[Any] = ()
    """Statements with their checks and verdicts."""


class Page(NamedTuple):
    title: str
    subtitle: str
    shortfalls: Sequence[str]
    """Why it is incomplete; empty if it is complete."""
    sections: Sequence[Chapter]

    @property
    def pictures(self) -> list[Picture]:
        return [picture for section in self.sections for picture in section.pictures]


def write_page(page: Page, folder: Path) -> None:
    (folder / FIGURES).mkdir(parents=True, exist_ok=True)
    with house_style():
        images = {it.name: _write_figure(it, folder / FIGURES) for it in page.pictures}
    html = _template().render(page=page, images=images, version=version())
    (folder / REPORT).write_bytes(html.encode())


def _write_figure(picture: Picture, folder: Path) -> dict[str, Any]:
    try:
        rendered = render(picture)
    except Exception as error:
        warn(f"the figure {picture.name} could not be drawn: {error!r}")
        return {"error": repr(error)}
    (folder / f"{picture.name}.svg").write_bytes(rendered.svg)
    (folder / f"{picture.name}.png").write_bytes(rendered.png)
    return {"error": None, "svg": base64.b64encode(rendered.svg).decode(), "wide": rendered.wide}


def _without_controls(value: Any) -> Any:
    return printable(value) if type(value) is str and not value.isprintable() else value


@functools.cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_without_controls,
    )
    source = resources.files("ifco.tools.report").joinpath("page.html").read_text("utf-8")
    return environment.from_string(source)
