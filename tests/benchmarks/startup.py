"""Whole processes, beside a Python that only imports what the solver rests on."""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import cosim
from tests.benchmarks.measure import Row, quickest
from tests.paths import shared

IMPORTS = "import numba, pandas, scipy.sparse"


def solve_one_hour():
    return _beside_imports("cosim solve savannah --hour 20", ("solve", "savannah", "--hour", "20"), rounds=7)


def run_manhattan():
    return _manhattan("cosim run of Manhattan as `init` makes it, compiled, 100 days", {})


def run_manhattan_in_the_paper_s_game():
    return _manhattan(
        "The same with 500 fixed drivers in the paper's game", {"station_time": 0, "warm_up": 0}
    )


def first_compilation():
    with tempfile.TemporaryDirectory() as cache:
        run = partial(_command, ("run", "savannah", "--replications", "2"), NUMBA_CACHE_DIR=cache)
        first_s, second_s = run(), run()
    peer_s = min(_seconds("-c", IMPORTS) for _ in range(5))
    return Row("Compilation: a first `cosim run savannah` less a second", first_s - second_s, IMPORTS, peer_s)


def _manhattan(work, behaviour):
    network = shared("data/osmnx/lower_manhattan/lowermanhattan.graphml")
    stations = shared("data/stations/afdc_lower_manhattan/alt_fuel_stations.csv")
    with tempfile.TemporaryDirectory() as scratch:
        city = Path(scratch, "manhattan")
        _seconds(
            "-m", "cosim", "init", city, "--network", network, "--stations", stations, "--drivers", "500"
        )
        if behaviour:
            tables = (
                cosim.load(city).changed({f"behaviour.{key}": off for key, off in behaviour.items()}).tables()
            )
            tables["fleet"] = tables["fleet"].sample(500, random_state=1).assign(count=1, stay_min=0)
            tables["settings"] = dict(tables["settings"].to_numpy()) | {"fleet.demand": "fixed"}
            cosim.Scenario.from_tables(**tables).save(city := Path(scratch, "fixed"))
        return _beside_imports(work, ("run", city, "--engine", "compiled", "--replications", "100"), rounds=3)


def _beside_imports(work, arguments, rounds):
    """In turns, so that a busy machine slows both alike. The first round may have to compile."""
    turns = [(_command(arguments), _seconds("-c", IMPORTS)) for _ in range(rounds)]
    ours_s, peer_s = map(min, zip(*turns, strict=True))
    return Row(work, ours_s, IMPORTS, peer_s)


def _command(arguments, **settings):
    with tempfile.TemporaryDirectory() as out:
        return _seconds("-m", "cosim", *arguments, "--out", out, **settings)


def _seconds(*arguments, **settings):
    """An installed package has its bytecode, as the peer's do, so a checkout may write its own."""
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    command = [sys.executable, *arguments]
    run = partial(subprocess.run, command, check=True, capture_output=True, env=environment | settings)
    return quickest(run, 1)[0]
