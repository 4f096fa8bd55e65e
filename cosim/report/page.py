"""report.html, the figures beside it, and the summary for notebooks."""

from base64 import b64encode
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from cosim.common import __version__, words
from cosim.common.findings import Findings
from cosim.report.drawing import draw, laid_out
from cosim.report.inputs import without_folders
from cosim.views import view
from cosim.views.day.city_map import CityMap
from cosim.views.kit.blocks import FIRST_PANELS, Chart, Picture
from cosim.views.kit.packing import script_json
from cosim.views.kit.style import render, save_figures

PAGE = "report.html"
_DEMAND_DPI = 150


def write_report(results: Findings, folder: Path) -> None:
    """Write report.html and the figures that go with it into a folder."""
    sections = view(results.kind).sections(results)
    blocks = [block for section in sections for block in section.blocks]
    _write_figures(results, blocks, folder)
    city_map = next((block.data() for block in blocks if isinstance(block, CityMap)), None)
    charts = {
        block.name: vars(block) | {"y_range": block.y_range(FIRST_PANELS), "whole_range": block.y_range()}
        for block in blocks
        if isinstance(block, Chart)
    }
    page = _render(
        "report.html.j2",
        results,
        sections=sections,
        city_map=city_map,
        data=script_json({"charts": charts, "firstPanels": FIRST_PANELS, "map": city_map}),
        png=lambda name: b64encode((folder / "figures" / f"{name}.png").read_bytes()).decode(),
    )
    (folder / PAGE).write_bytes(page.encode(errors="replace"))  # A path need not be valid Unicode.


def summary_html(results: Findings) -> str:
    """The answer and the names of the tables, without scripts or styles that would reach into a notebook."""
    return _render("summary.html.j2", results)


def _write_figures(results: Findings, blocks: Sequence[object], folder: Path) -> None:
    """Of a run, only one chart is drawn here: the browser draws them all, and much sooner."""
    if pictures := {block.name: laid_out(block.figure) for block in blocks if isinstance(block, Picture)}:
        save_figures(pictures, folder)
    for block in blocks:
        if results.kind == "run" and isinstance(block, Chart) and block.name == "demand":
            (folder / "demand.png").write_bytes(render(laid_out(draw(block)), "png", dpi=_DEMAND_DPI))


def _render(template: str, results: Findings, **values: Any) -> str:
    values |= {"answer": view(results.kind).answer(results), "results": results, "version": __version__}
    return _templates().get_template(template).render(values, summary=without_folders(results.summary))


@cache
def _templates() -> Environment:
    loader = PackageLoader("cosim.report")
    templates = Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    templates.globals["source"] = lambda name: Markup(loader.get_source(templates, name)[0])
    templates.filters |= {"percent": words.percent, "clock": words.clock, "counted": words.counted}
    templates.filters |= {"number": words.number, "type": lambda block: type(block).__name__}
    return templates
