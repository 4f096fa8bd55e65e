"""The look of every figure.

Figures are made without pyplot, so they need no display and leave the user's own plots alone. A function
that draws is decorated with `styled`, and starts with `new_figure`.
"""

import warnings
from collections.abc import Callable, Mapping
from functools import wraps
from io import BytesIO
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import matplotlib as mpl
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from cosim.views.kit.blocks import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, SKY, VERMILION

Arguments = ParamSpec("Arguments")
Drawn = TypeVar("Drawn")

PALETTE = (BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY, INK, GREY)
MARKERS = ("o", "s", "^", "D", "v", "P", "X")  # Lines differ in more than colour, for print.
COLOUR_MAP = "viridis"

WIDTH_IN = 7.2  # Two columns of a journal.
DPI = 200

_SETTINGS: dict[Any, Any] = {
    "text.parse_math": False,  # A station named $x_$ stays text.
    "text.usetex": False,
    "axes.formatter.use_mathtext": False,
    "axes.formatter.useoffset": False,
    "font.family": "DejaVu Sans",
    "font.size": 8.5,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "figure.titlesize": 10,
    "figure.labelsize": 8.5,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "axes.prop_cycle": cycler(color=PALETTE),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#E6E6E6",
    "grid.linewidth": 0.6,
    "lines.linewidth": 1.4,
    "lines.markersize": 4,
    "errorbar.capsize": 2,
    "pdf.fonttype": 42,  # Journals refuse Type 3 fonts.
    "svg.hashsalt": "cosim",  # The same figure gives the same file.
}
_NO_DATE: dict[str, dict[str, Any]] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}


def styled(draw: Callable[Arguments, Drawn]) -> Callable[Arguments, Drawn]:
    """Run a function under our settings, and restore the user's afterwards."""

    @wraps(draw)
    def under_settings(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Drawn:
        with mpl.rc_context(_SETTINGS):
            return draw(*args, **kwargs)

    return under_settings


class _StyledFigure(Figure):
    """A figure that keeps our settings, as ticks are only made when it is drawn, and shows in a notebook."""

    @styled
    def draw(self, renderer: Any) -> None:
        super().draw(renderer)

    @styled
    def savefig(self, *args: Any, **kwargs: Any) -> None:
        super().savefig(*args, **kwargs)

    def _repr_png_(self) -> bytes:
        return render(self, "png", dpi=110)


def new_figure(
    rows: int = 1, columns: int = 1, *, width_in: float = WIDTH_IN, height_in: float = 3.0, **subplots: Any
) -> tuple[Figure, Any]:
    """A figure and its axes, as `Figure.subplots` gives them."""
    figure = _StyledFigure(figsize=(width_in, height_in), layout="constrained")
    return figure, figure.subplots(rows, columns, **subplots)


def line_style(index: int) -> dict[str, Any]:
    """The colour and marker of the `index`-th series."""
    return {"color": PALETTE[index % len(PALETTE)], "marker": MARKERS[index % len(MARKERS)]}


def log_scale(axis: Any) -> None:
    """Put ``axes.xaxis`` or ``axes.yaxis`` on a log scale. Matplotlib's own labels would need mathtext."""
    axis.axes.set(**{f"{axis.axis_name}scale": "log"})
    axis.set_major_formatter(lambda value, _: f"{value:,.10g}" if 1e-4 <= value < 1e7 else f"{value:.0e}")
    axis.set_minor_formatter("")


def plain(text: object, most: int = 28) -> str:
    """A user's text as a label: on one line, short, and shown even if it starts with an underscore."""
    line = " ".join("".join(c if c.isprintable() else " " for c in str(text)).split())
    line = line if len(line) <= most else line[: most - 1] + "…"
    return " " + line if line.startswith("_") else line


def render(figure: Figure, file_format: str, *, dpi: int = DPI) -> bytes:
    """The bytes of a figure as "png", "pdf" or "svg", the same on every call."""
    buffer = BytesIO()
    with warnings.catch_warnings():
        # A name in a script that the font lacks is drawn as boxes; the tables hold it in full.
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        figure.savefig(buffer, format=file_format, dpi=dpi, metadata=_NO_DATE.get(file_format))
    return buffer.getvalue()


def save_figures(figures: Mapping[str, Figure], folder: Path) -> None:
    """Write each figure to ``folder/figures``, as PNG for screens and as PDF for print."""
    (folder / "figures").mkdir(exist_ok=True)
    for name, figure in figures.items():
        for file_format in ("png", "pdf"):
            (folder / "figures" / f"{name}.{file_format}").write_bytes(render(figure, file_format))


def add_credit(figure: Figure, credit: str) -> None:
    """Along the edge of a map, where it stays with the picture and clear of the legend."""
    if credit:
        figure.set_layout_engine("constrained", rect=(0, 0, 0.98, 1))
    figure.text(0.998, 0.5, plain(credit, 100), size=6, color="#666666", ha="right", va="center", rotation=90)
