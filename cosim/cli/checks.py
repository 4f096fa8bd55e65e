"""The commands that look at what is there, and give no new result."""

import typer

from cosim.api import day
from cosim.cli import terminal
from cosim.cli.flags import Hour, Source, Stored
from scenarios.errors import InfeasibleError, InputError, NotConvergedError, name_some

_FIGURES = {
    "best_response_distance": "distance from\nbest response",
    "limit_excess": "excess over\nlimit",
    "toll_on_slack": "toll on\nslack limit",
    "flow_imbalance": "flow\nimbalance",
}


def check(scenario: Source) -> None:
    """List all that is wrong with a scenario, by file, row and column.

    Exit status: 2 if there is an error, else 3 if an hour is infeasible, else 0.
    """
    from cosim.day.check import check as problems_of

    problems = problems_of(scenario)
    terminal.say("\n".join(f"{problem.kind}: {problem}" for problem in problems) or "No problems found.")
    for kind, error in (("error", InputError), ("infeasible", InfeasibleError)):
        if any(problem.kind == kind for problem in problems):
            raise typer.Exit(error.exit_status)


def certify(results: Stored, hour: Hour = None) -> None:
    """Check stored results with a checker apart from the solver.

    The exit status is 4 if an hour misses the tolerance that it was solved with, or if its loads, prices or
    times contradict its strategies.
    """
    from cosim.results import load_results
    from cosim.views.kit.blocks import Table

    with terminal.working():
        stored = load_results(results)
        found = day.certify(stored, hour=hour)
    figures = {
        heading: [f"{getattr(each, name):z.1e}" for each in found.values()]
        for name, heading in _FIGURES.items()
    }
    furthest = [each.worst_driver or "-" for each in found.values()]
    terminal.table(Table.of({"hour": found, **figures, "furthest\ndriver": furthest}))
    tol = stored.summary["options"]["tol"]
    if missed := [each for each, certificate in found.items() if not certificate.residual <= tol]:
        message = f"Not within {tol:g} of an equilibrium are these hours: {name_some(missed, 24)}."
        if columns := list(dict.fromkeys(name for each in found.values() for name in each.contradictions)):
            message += f" The strategies contradict the stated {name_some(columns)}."
        raise NotConvergedError(f"{message} Solve again.")
    terminal.say(f"\nEvery figure is within the tolerance of {tol:g}.")


def report(results: Stored) -> None:
    """Write the report of stored results anew.

    Nothing is solved or simulated again, and the scenario's own files are not needed.
    """
    from cosim.results.rebuild import rebuild

    terminal.say(f"The report is {rebuild(results)}")
