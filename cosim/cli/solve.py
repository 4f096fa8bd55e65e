"""``cosim solve``"""

import cosim
from cosim.cli import digest, options, terminal
from cosim.equilibrium.options import DEFAULT_MAX_ITERATIONS, DEFAULT_TOL


def solve(
    scenario: options.Scenario,
    out: options.Out,
    hour: options.Hour = None,
    method: options.Method = "best-response",
    pricing: options.Pricing = "variable",
    limits: options.Limits = True,
    wardrop: options.Wardrop = False,
    tol: options.Tol = DEFAULT_TOL,
    max_iterations: options.MaxIterations = DEFAULT_MAX_ITERATIONS,
    risk: options.Risk = None,
    step: options.Step = None,
    watch: options.Watch = None,
    start: options.Start = None,
    table_format: options.TableFormat = "csv",
) -> None:
    """Find each hour's equilibrium: routes, stations, tolls and surcharges."""
    arguments = dict(locals())
    with terminal.working() as progress:
        results = cosim.solve(**arguments, progress=progress)
    digest.show_solve(results)
    terminal.saved(out)
