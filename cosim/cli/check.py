"""``cosim check``."""

import typer

from cosim.cli import options, terminal
from scenarios.errors import InfeasibleError, InputError


def check(scenario: options.Scenario) -> None:
    """List all that is wrong with a scenario, by file, row and column.

    Exit status: 2 if there is an error, else 3 if an hour is infeasible, else 0.
    """
    import cosim

    problems = cosim.check(scenario)
    for problem in problems:
        terminal.say(f"{problem.kind}: {problem}")
    kinds = {problem.kind for problem in problems}
    if not problems:
        terminal.say("No problems found.")
    if "error" in kinds:
        raise typer.Exit(InputError.exit_status)
    if "infeasible" in kinds:
        raise typer.Exit(InfeasibleError.exit_status)
