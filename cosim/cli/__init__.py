"""The command line. Each command is a thin call of the API, which it imports only when it runs."""

import atexit
import gc
import sys
import warnings
from collections.abc import Sequence
from functools import cache
from importlib import import_module
from typing import Annotated, NoReturn

import typer

from cosim import __version__
from cosim.cli import terminal
from scenarios.errors import CosimError, CosimWarning

# "module:name" in this package, in the order of the help. A name is a function, or a `typer.Typer` group.
_COMMANDS = [
    "run:run",
    "solve:solve",
    "certify:certify",
    "report:report",
    "init:init",
    "check:check",
    "size:size",
    "explain:explain",
    "assign:assign",
    "study:study",
    "reproduce:reproduce",
]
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


def _register(entry: str) -> None:
    module, name = entry.split(":")
    command = getattr(import_module(f"cosim.cli.{module}"), name)
    if isinstance(command, typer.Typer):
        app.add_typer(command, name=module)
    else:
        app.command(module, short_help=(command.__doc__ or "").split("\n\n")[0])(command)


for _entry in _COMMANDS:
    _register(_entry)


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
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)


def _fail(message: str, status: int) -> NoReturn:
    terminal.note(f"Error: {message}")
    sys.exit(status)
