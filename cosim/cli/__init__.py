"""The command line. Each command is a thin call of the API."""

import atexit
import gc
import sys
import warnings
from collections.abc import Callable, Sequence
from functools import cache
from typing import Annotated, NoReturn

import typer

from cosim.api import day, planning, studies
from cosim.cli import checks, init, terminal
from cosim.cli.command import command
from cosim.cli.flags import flag
from cosim.common import __version__
from scenarios.errors import CosimError, CosimWarning

_INTERRUPTED = 130

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)


def _show_version(wanted: bool) -> None:
    if wanted:
        terminal.say(f"cosim {__version__}")
        raise typer.Exit


@app.callback()
def _cosim(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Where electric vehicles drive and charge in equilibrium, and what then really happens.

    Start with: cosim run savannah

    Exit status: 0 done, 2 bad input, 3 infeasible, 4 not converged.
    """


_BUSIEST = flag(int | None, "The hour to study. Default: the busiest.", "H")
_COMMANDS: dict[str, Callable[..., None]] = {
    "run": command(
        day.run,
        "Solve a day, simulate it, and compare with what was expected.\n\n"
        "Without --out, the results go to a new folder in ./results.",
        out="new folder",
    ),
    "solve": command(day.solve, "Find each hour's equilibrium: routes, stations, tolls and surcharges."),
    "certify": checks.certify,
    "report": checks.report,
    "init": init.init,
    "check": checks.check,
    "size": command(
        planning.size,
        "Find the fewest chargers that keep waits short, and the worth of a higher limit.",
        out="optional",
    ),
    "compare": command(
        planning.compare, "Compare scenarios on the same days: what changes, and who gains or loses."
    ),
    "site": command(
        planning.site,
        "Choose where to build chargers within a budget, so that drivers save most time.",
        replications=flag(int, "Days to choose by. As many others measure the benefit.", "R"),
    ),
    "explain": command(
        planning.explain,
        "Show why a driver chooses as they do: the best route to each station, and what it costs.",
    ),
    "assign": command(
        planning.assign, "Route a trips table to its classical user equilibrium, for background traffic."
    ),
    "reproduce": command(
        studies.reproduce,
        "Draw the paper's Figs. 2 to 8 on Savannah, and test each of its claims.",
        replications=flag(int, "Draws at each fleet size of Fig. 8.", "R"),
    ),
    "study violation": command(
        studies.study_violation,
        "Violations of the limits as the fleet grows (the paper's Fig. 8).",
        hour=_BUSIEST,
        replications=flag(int, "Draws at each size.", "R"),
    ),
    "study noise": command(
        studies.study_noise,
        "Algorithm 1 under noisy, lost and late broadcasts (Fig. 7).",
        hour=_BUSIEST,
        replications=flag(int, "Runs at each level.", "R"),
    ),
    "study policies": command(
        studies.study_policies, "Variable pricing with and without limits, and fixed pricing (Figs. 3 and 4)."
    ),
    "study sweep": command(studies.study_sweep, "One parameter of the scenario over a list of values."),
}

_study = typer.Typer(
    no_args_is_help=True, help="Run an experiment. If it is interrupted, the same command resumes it."
)
app.add_typer(_study, name="study")
for _name, _command in _COMMANDS.items():
    _group = _study if _name.startswith("study ") else app
    _group.command(_name.split()[-1], short_help=(_command.__doc__ or "").split("\n\n")[0])(_command)


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command, and exit with its status. Without `arguments`, this is the whole process's job."""
    if arguments is None:
        _collect_garbage_rarely()
    with warnings.catch_warnings():
        warnings.simplefilter("always", CosimWarning)
        note_once = cache(terminal.note)
        warnings.showwarning = lambda message, *_: note_once(f"Warning: {message}")
        try:
            app(arguments, prog_name="cosim")
        except CosimError as error:
            _fail(str(error), error.exit_status)
        except OSError as error:
            _fail(f"{error.filename}: {error.strerror}." if error.filename else str(error), 1)
        except MemoryError:
            _fail("Out of memory. Try fewer hours, drivers or workers.", 1)
        except KeyboardInterrupt:
            sys.exit(_INTERRUPTED)


def _collect_garbage_rarely() -> None:
    """Importing numba and pandas makes many lasting objects, and searching them slows a short command."""
    gc.set_threshold(400_000)
    atexit.register(gc.freeze)


def _fail(message: str, status: int) -> NoReturn:
    terminal.note(f"Error: {message}")
    sys.exit(status)
