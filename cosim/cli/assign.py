"""``cosim assign``"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import cosim
from cosim.assignment.options import DEFAULT_GAP, DEFAULT_MAX_ITERATIONS
from cosim.cli import options, terminal


def assign(
    network: Annotated[Path, Argument(metavar="NETWORK", help="A TNTP net file or a GMNS folder.")],
    trips: Annotated[Path, Argument(metavar="TRIPS", help="A TNTP trips file or a demand table.")],
    out: options.Out,
    gap: Annotated[float, Option(metavar="X", help="The relative gap at which to stop.")] = DEFAULT_GAP,
    distance_weight: Annotated[float, Option(metavar="W", help="The cost of a unit of length.")] = 0.0,
    toll_weight: Annotated[float, Option(metavar="W", help="The cost of a unit of toll.")] = 0.0,
    max_iterations: options.MaxIterations = DEFAULT_MAX_ITERATIONS,
    nodes: Annotated[Path | None, Option(metavar="FILE", help="The nodes' coordinates.")] = None,
    crs: Annotated[str | None, Option(metavar="CODE", help="The nodes' system, like EPSG:32632.")] = None,
    length_unit: Annotated[str | None, Option(metavar="UNIT", help="m, km, ft or mi.")] = None,
    speed_unit: Annotated[str | None, Option(metavar="UNIT", help="km/h, mph or m/s.")] = None,
) -> None:
    """Route a trips table to its classical user equilibrium, for background traffic."""
    arguments = dict(locals())
    with terminal.working() as progress:
        summary = cosim.assign(**arguments, progress=progress).summary
    for note in summary["notes"]:
        terminal.note(note)
    solved, counts = summary["hours"][0], summary["trips"]
    terminal.table(
        ["figure", "value"],
        [
            ("trips assigned", terminal.number(counts["assigned"], 1)),
            ("trips within a zone, on no road", terminal.number(counts["within_zone"], 1)),
            ("trips without a route", terminal.number(counts["unreachable"], 1)),
            ("no-through nodes", f"{summary['no_through_nodes']:,}"),
            ("iterations", solved["iterations"]),
            ("relative gap", f"{solved['residual']:.1e}"),
            ("total cost", terminal.number(summary["total_cost"], 6)),
            ("Beckmann objective", terminal.number(summary["objective"], 6)),
        ],
    )
    terminal.saved(out)
