"""``cosim study``"""

from collections.abc import Callable
from typing import Annotated, Any, Literal

import typer
from typer import Option

import cosim
from cosim.cli import options, terminal
from cosim.equilibrium.options import DEFAULT_MAX_ITERATIONS, DEFAULT_TOL
from scenarios.errors import InputError

study = typer.Typer(
    no_args_is_help=True,
    help="Run an experiment. If it is interrupted, the same command resumes it.",
)

_BusiestHour = Annotated[int | None, Option(metavar="H", help="The hour to study. Default: the busiest.")]


def _list(help_text: str) -> Any:
    return Option(metavar="LIST", help=help_text)


@study.command()
def violation(
    scenario: options.Scenario,
    out: options.Out,
    hour: _BusiestHour = None,
    types: Annotated[int | None, Option(metavar="T", help="Drivers to pick. Default: up to 50.")] = None,
    per_type: Annotated[str, _list("The sizes: vehicles of each type.")] = "1,4,16,64,256,1024,4096,20000",
    replications: Annotated[int, Option(metavar="R", help="Draws at each size.")] = 1000,
    wait_replications: Annotated[int, Option(metavar="R", help="Also simulate so many, for waits.")] = 0,
    seed: options.Seed = 0,
    pricing: options.Pricing = "variable",
    wardrop: options.Wardrop = False,
    tol: options.Tol = DEFAULT_TOL,
    max_iterations: options.MaxIterations = DEFAULT_MAX_ITERATIONS,
    engine: options.Engine = "simpy",
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Violations of the limits as the fleet grows (the paper's Fig. 8)."""
    _run(dict(locals()), cosim.study_violation, "per_type")


@study.command()
def noise(
    scenario: options.Scenario,
    out: options.Out,
    hour: _BusiestHour = None,
    station_noise_kwh: Annotated[str, _list("Amplitudes of the noise on loads; 0 for none.")] = "20,40,80",
    road_noise_veh_h: Annotated[str, _list("Amplitudes of the noise on flows; 0 for none.")] = "10,40",
    loss: Annotated[str, _list("Chances of missing a broadcast; 0 for none.")] = "0.2,0.5,0.8",
    delay_rounds: Annotated[str, _list("Ages of broadcasts on arrival; 0 for none.")] = "1,2,5",
    noise: Annotated[
        Literal["uniform", "zero-mean", "gaussian"], Option(help="'uniform' is the paper's U(0, amplitude).")
    ] = "uniform",
    rounds: Annotated[int, Option(metavar="N", help="The length of every run.")] = 600,
    replications: Annotated[int, Option(metavar="R", help="Runs at each level.")] = 10,
    seed: options.Seed = 0,
    watch: options.Watch = None,
    pricing: options.Pricing = "variable",
    wardrop: options.Wardrop = False,
    step: options.Step = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Algorithm 1 under noisy, lost and late broadcasts (Fig. 7)."""
    _run(dict(locals()), cosim.study_noise, "station_noise_kwh", "road_noise_veh_h", "loss", "delay_rounds")


@study.command()
def policies(
    scenario: options.Scenario,
    out: options.Out,
    hour: options.Hour = None,
    replications: options.Replications = 100,
    seed: options.Seed = 0,
    wardrop: options.Wardrop = False,
    tol: options.Tol = DEFAULT_TOL,
    max_iterations: options.MaxIterations = DEFAULT_MAX_ITERATIONS,
    sampling: options.Sampling = "independent",
    delay: options.Delay = "window",
    power_sharing: options.PowerSharing = False,
    closed_loop: options.ClosedLoop = False,
    engine: options.Engine = "simpy",
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Variable pricing with and without limits, and fixed pricing (Figs. 3 and 4)."""
    _run(dict(locals()), cosim.study_policies)


@study.command()
def sweep(
    scenario: options.Scenario,
    out: options.Out,
    parameter: Annotated[str, Option(metavar="NAME", help="Such as stations.S3.limit_kwh or fleet.drivers.")],
    values: Annotated[str, _list("Such as 800,900,1000. Differences are from the first.")],
    relative: Annotated[bool, Option("--relative", help="Multiply the parameter by each value.")] = False,
    hour: options.Hour = None,
    replications: options.Replications = 100,
    seed: options.Seed = 0,
    pricing: options.Pricing = "variable",
    limits: options.Limits = True,
    wardrop: options.Wardrop = False,
    tol: options.Tol = DEFAULT_TOL,
    max_iterations: options.MaxIterations = DEFAULT_MAX_ITERATIONS,
    risk: options.Risk = None,
    sampling: options.Sampling = "independent",
    delay: options.Delay = "window",
    power_sharing: options.PowerSharing = False,
    closed_loop: options.ClosedLoop = False,
    engine: options.Engine = "simpy",
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """One parameter of the scenario over a list of values."""
    _run(dict(locals()), cosim.study_sweep, "values")


def _run(arguments: dict[str, Any], function: Callable[..., Any], *lists: str) -> None:
    from cosim.cli.study_digest import show_study

    arguments |= {name: _numbers(name, arguments[name]) for name in lists}
    with terminal.working() as progress:
        results = function(**arguments, progress=progress)
    show_study(results)
    terminal.saved(arguments["out"])


def _numbers(name: str, text: str) -> list[float]:
    try:
        numbers = [float(word) for word in text.split(",")]
    except ValueError:
        flag = name.replace("_", "-")
        raise InputError(f"--{flag} takes numbers joined by commas, such as 1,4,16, not {text!r}.") from None
    return [int(number) if number.is_integer() else number for number in numbers]
