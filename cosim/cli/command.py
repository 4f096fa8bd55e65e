"""A command made from a public function: its flags are the function's arguments."""

import inspect
import os
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Literal

from cosim.cli import terminal
from cosim.cli.flags import FLAGS, LISTS
from scenarios.errors import InputError


def command(
    function: Callable[..., Any],
    text: str,
    out: Literal["required", "optional", "new folder"] = "required",
    **own_flags: Any,
) -> Callable[..., None]:
    """Call the function, and print the view of its results. `own_flags` stand in for those of `FLAGS`."""

    def call(**arguments: Any) -> None:
        from cosim.results.claim import claimed
        from scenarios.load import expanded

        arguments |= {name: numbers(name, arguments[name]) for name in LISTS if name in arguments}
        arguments |= {name: expanded(path) for name, path in arguments.items() if isinstance(path, Path)}
        with ExitStack() as stack, terminal.working() as progress:
            if arguments.get("out"):
                stack.enter_context(claimed(arguments["out"]))
            elif out == "new folder":
                folder = Path("results", _name(expanded(arguments["scenario"])))
                arguments["out"] = stack.enter_context(claimed(folder, new=True))
            arguments |= {"progress": progress} if "progress" in parameters else {}
            results = function(*arguments.pop("scenarios", ()), **arguments)
        terminal.show(results)
        if arguments.get("out"):
            terminal.saved(arguments["out"])

    parameters, flags, options = inspect.signature(function).parameters, FLAGS | own_flags, []
    for name in sorted(filter(flags.__contains__, parameters), key=lambda name: name != "out"):
        default = parameters[name].default
        if name == "out" and out == "required":
            default = inspect.Parameter.empty
        default = ",".join(map(str, default)) if isinstance(default, tuple) else default
        options.append(
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=flags[name])
        )
    call.__doc__, call.__annotations__ = text, {option.name: option.annotation for option in options}
    call.__signature__ = inspect.Signature(options)  # type: ignore[attr-defined]
    return call


def numbers(name: str, text: str) -> list[float]:
    try:
        values = [float(word) for word in text.split(",")]
    except ValueError:
        flag = name.replace("_", "-")
        raise InputError(f"--{flag} takes numbers joined by commas, such as 1,4,16, not {text!r}.") from None
    return [int(value) if value.is_integer() else value for value in values]


def _name(scenario: Path) -> str:
    path = scenario.absolute()
    return Path(os.path.normpath(path.parent if path.name == "scenario.toml" else path)).name or "run"
