"""``cosim certify``"""

import cosim
from cosim.cli import options, terminal
from scenarios.errors import NotConvergedError, name_some

_FIGURES = {
    "best_response_distance": "distance from\nbest response",
    "limit_excess": "excess over\nlimit",
    "toll_on_slack": "toll on\nslack limit",
    "flow_imbalance": "flow\nimbalance",
}


def certify(results: options.StoredResults, hour: options.Hour = None) -> None:
    """Check stored results with a checker apart from the solver.

    The exit status is 4 if an hour misses the tolerance that it was solved with.
    """
    with terminal.working():
        stored = cosim.load_results(results)
        certificates = cosim.certify(stored, hour=hour)
    rows = [
        [each, *(f"{getattr(certificate, name):z.1e}" for name in _FIGURES), certificate.worst_driver or "-"]
        for each, certificate in certificates.items()
    ]
    terminal.table(["hour", *_FIGURES.values(), "furthest\ndriver"], rows)
    tol = stored.summary["options"]["tol"]
    if missed := [each for each, certificate in certificates.items() if not certificate.residual <= tol]:
        raise NotConvergedError(
            f"Not within {tol:g} of an equilibrium are these hours: {name_some(missed, 24)}. Solve again."
        )
    terminal.say(f"\nEvery figure is within the tolerance of {tol:g}.")
