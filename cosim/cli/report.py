"""``cosim report``"""

from cosim.cli import options, terminal


def report(results: options.StoredResults) -> None:
    """Write the report of stored results anew.

    Nothing is solved or simulated again, and the scenario's own files are not needed.
    """
    from cosim.report.rebuild import rebuild

    terminal.say(f"The report is {rebuild(results)}")
