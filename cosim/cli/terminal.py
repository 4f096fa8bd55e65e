"""What commands print. Results go to standard output, and all else to standard error.

Nothing printed here is read as markup, so a user's names stay text.
"""

from __future__ import annotations

import logging
import math
import re
import shutil
import sys
import textwrap
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO
from unicodedata import east_asian_width

if TYPE_CHECKING:
    from cosim.common.findings import Findings
    from cosim.common.progress import Progress
    from cosim.views.kit.blocks import Table

# Characters that would steer a terminal: all control codes but the line feed, and overrides of direction.
_CONTROLS = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_SECONDS_BETWEEN_LINES = 5.0


def say(text: str = "") -> None:
    """Print a result."""
    _print(text, sys.stdout)


def paragraph(text: str, lead: str = "") -> None:
    """Print sentences of a result, wrapped if they go to a terminal."""
    width = shutil.get_terminal_size().columns if sys.stdout.isatty() else sys.maxsize
    indents: dict[str, Any] = {"initial_indent": lead, "subsequent_indent": " " * len(lead)}
    say(textwrap.fill(text, width, break_on_hyphens=False, **indents))


def note(text: str) -> None:
    """Print a notice, a warning or an error."""
    _print(text, sys.stderr)


def saved(out: Path) -> None:
    """Say where the results are."""
    from cosim.results.folder import PREVIOUS

    if (out / PREVIOUS).exists():
        note(f"The result that was there before is kept in {out / PREVIOUS}")
    report = out / "report.html"
    note(f"Results are in {out}" + (f"; open {report}" if report.exists() else ""))


def show(results: Findings) -> None:
    """Print a result as its view has it."""
    from cosim.views import view

    seen = view(results.kind)
    answer = seen.answer(results)
    paragraph(answer.headline)
    for each in seen.digest(results):
        say()
        table(each)
    say()
    for sentence in answer.sentences:
        paragraph(sentence, "- ")
    say()
    paragraph(" ".join([*answer.notes, *results.summary.get("notes", [])]))


def table(shown: Table) -> None:
    header, rows = shown.header, shown.rows
    if shown.title:
        paragraph(f"{shown.title}:")
    height = max(heading.count("\n") for heading in header) + 1
    headings = zip(*((heading.split("\n") + [""] * height)[:height] for heading in header), strict=True)
    lines = [*headings, *([_harmless(cell).replace("\n", "\\n") for cell in row] for row in rows)]
    widths = [max(map(_width, column)) for column in zip(*lines, strict=True)]
    lines.insert(height, ["-" * width for width in widths])
    for line in lines:
        gaps = [" " * (width - _width(cell)) for cell, width in zip(line, widths, strict=True)]
        cells = [gaps[i] + cell if shown.numeric[i] else cell + gaps[i] for i, cell in enumerate(line)]
        say("  ".join(cells).rstrip())
    if shown.caption:
        paragraph(shown.caption)


@contextmanager
def working() -> Iterator[Progress]:
    """Surround a call of the API: show its progress, and say so if it has to compile first."""
    shown = _progress_bars() if sys.stderr.isatty() else _progress_log()
    with _hints(), _compiling_notice(), shown as progress:
        yield progress


@contextmanager
def _hints() -> Iterator[None]:
    """Print what the API logs."""

    class Hints(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            note(record.getMessage())

    logger, hints = logging.getLogger("cosim"), Hints()
    level = logger.level
    logger.setLevel(logging.INFO)
    logger.addHandler(hints)
    try:
        yield
    finally:
        logger.removeHandler(hints)
        logger.setLevel(level)


@contextmanager
def _compiling_notice() -> Iterator[None]:
    from numba.core import event

    class Notice(event.Listener):
        given = False

        def on_start(self, _: event.Event) -> None:  # numba calls it only when its cache has no answer.
            if not self.given:
                self.given = True
                note("Compiling for this machine, which takes up to a minute. Later runs start at once.")

        def on_end(self, _: event.Event) -> None:
            pass

    with event.install_listener("numba:compile", Notice()):
        yield


@contextmanager
def _progress_bars() -> Iterator[Progress]:
    from rich import progress as rich
    from rich.console import Console

    label = rich.TextColumn("{task.description}", markup=False)
    columns = label, rich.BarColumn(), rich.MofNCompleteColumn(), rich.TimeElapsedColumn()
    bars = rich.Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
    tasks: dict[str, rich.TaskID] = {}

    def show(stage: str, done: int, total: int) -> None:
        if stage not in tasks:
            tasks[stage] = bars.add_task(_harmless(stage))
        bars.update(tasks[stage], completed=done, total=total)

    with bars:
        yield show


@contextmanager
def _progress_log() -> Iterator[Progress]:
    """Progress for a log file: a line when a stage begins and ends, and one every few seconds."""
    last_shown: dict[str, float] = {}

    def show(stage: str, done: int, total: int) -> None:
        if done == total or time.monotonic() - last_shown.get(stage, -math.inf) >= _SECONDS_BETWEEN_LINES:
            last_shown[stage] = time.monotonic()
            note(f"{stage}: {done:,} of {total:,}")

    yield show


def _print(text: str, stream: TextIO) -> None:
    encoding = getattr(stream, "encoding", None) or "utf-8"
    text = text if "–".encode(encoding, "ignore") else text.replace("–", "-")
    print(_harmless(text).encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)


def _harmless(text: str) -> str:
    return _CONTROLS.sub(lambda control: ascii(control[0])[1:-1], text)


def _width(text: str) -> int:
    return sum(2 if east_asian_width(character) in "WF" else 1 for character in text)
