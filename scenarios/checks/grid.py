"""Faults of a grid that show without a power flow."""

import numpy as np

from scenarios.circuit import paths_to_sources
from scenarios.errors import name_some
from scenarios.files.problems import Places, Problem, quoted
from scenarios.model import NONE, Buses, Lines


def check_grid(buses: Buses, lines: Lines, bus_places: Places, line_places: Places) -> None:
    """Every line can be built, and every bus is fed."""
    _check_lines(buses, lines, line_places)
    if not buses.source_pu.any():
        message = "no bus is a source; give the voltage of the bus that feeds the grid, such as 1"
        bus_places.problems.add(Problem(message, bus_places.file, None, "source_pu"))
    if bus_places.problems.errors:
        return
    cut_off = np.isinf(paths_to_sources(buses, lines).pu_per_kva)
    message = (
        f"an island: no closed line leads from a source to bus {name_some(buses.ids[cut_off].tolist(), 10)}; "
        "add the line that is missing, or a source_pu"
    )
    bus_places.report("bus", cut_off & (np.cumsum(cut_off) == 1), lambda _: message)


def _check_lines(buses: Buses, lines: Lines, places: Places) -> None:
    def name(line: int) -> str:
        return quoted(lines.ids[line])

    is_transformer, tail_kv, head_kv = lines.rating_kva > 0, buses.kv[lines.tail], buses.kv[lines.head]
    places.report("to", lines.tail == lines.head, lambda i: f"{name(i)} ends at the bus where it starts")
    places.report(
        "open_at",
        (lines.open_at != NONE) & (lines.open_at != lines.tail) & (lines.open_at != lines.head),
        lambda i: f"{name(i)} can only be open at one of its own ends",
    )
    places.report(
        "to",
        ~is_transformer & (tail_kv != head_kv),
        lambda i: (
            f"{name(i)} joins {tail_kv[i]:g} kV to {head_kv[i]:g} kV; correct the buses' kv, or make it a "
            "transformer with rating_kva and x_percent"
        ),
    )
    places.report(
        "rating_kva",
        ~is_transformer & ((lines.r_percent != 0) | (lines.x_percent != 0) | (lines.tap_pu != 1)),
        lambda i: f"{name(i)} has r_percent, x_percent or tap_pu, so it is a transformer and needs a rating",
    )
    places.report(
        "x_percent",
        is_transformer & (lines.x_percent == 0) & (lines.x_ohm == 0),
        lambda i: f"transformer {name(i)} needs a reactance, such as 6 for the 6% on its plate",
    )
