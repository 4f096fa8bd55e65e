"""``cosim reproduce``"""

from typing import Annotated

from typer import Option

import cosim
from cosim.cli import options, terminal


def reproduce(
    out: options.Out,
    replications: Annotated[int, Option(metavar="R", help="Draws at each fleet size of Fig. 8.")] = 1000,
    noise_replications: Annotated[int, Option(metavar="R", help="Noisy runs of each kind in Fig. 7.")] = 10,
    seed: options.Seed = 0,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Draw the paper's Figs. 2 to 8 on Savannah, and test each of its claims."""
    arguments = dict(locals())
    from cosim.cli.study_digest import show_claims

    with terminal.working() as progress:
        results = cosim.reproduce(**arguments, progress=progress)
    show_claims(results)
    terminal.saved(out)
