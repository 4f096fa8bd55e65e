"""`cosim.reproduce`: every experiment of the paper, on Savannah."""

from __future__ import annotations

import os
from collections.abc import Mapping
from concurrent.futures import Executor

import pandas as pd

from cosim.day.hours import Rules, SolvedHour
from cosim.day.tables import history_tables, road_flow_table, station_load_table
from cosim.equilibrium.options import SolveOptions
from cosim.equilibrium.solve import solve_hour
from cosim.progress import Progress
from cosim.results import Results
from cosim.studies import noise, violation_tables
from cosim.studies.fleets import grow_fleets
from cosim.studies.paper.case import HOUR, NOISE_KWH, USERS, with_users
from cosim.studies.paper.claims import Evidence, judge
from cosim.studies.policies import policy_hours, solve_policies
from cosim.studies.study import Machines, Study, check_count
from cosim.studies.violation import PER_TYPE, draw_loads
from scenarios.load import BUNDLED
from scenarios.model import Scenario

TABLES = (
    "claims",
    "policy_stations",
    "policy_roads",
    "station_history",
    *noise.TABLES,
    *violation_tables.TABLES,
)

_ROUNDS = 600
_LOSS = 0.5


def reproduce(
    *,
    replications: int = 1000,
    noise_replications: int = 10,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Results:
    """Redo the paper's Figs. 2 to 8 on Savannah, and hold each of its claims against what is measured.

    The table `claims` has the verdicts, and `Results.figures` the figures.

    Args:
        replications: Draws at each fleet size of Fig. 8.
        noise_replications: Runs of Algorithm 1 under each kind of imperfect information.
        out: A folder to save to. An interrupted run resumes from the parts that it left there.

    The other arguments are those of `run`.
    """
    check_count("noise_replications", noise_replications)
    options = {"replications": replications, "noise_replications": noise_replications, "seed": seed}
    machines = Machines(workers, scheduler, executor)
    study = Study(reproduce, BUNDLED / "savannah", options, TABLES, out, machines, progress)
    city, game = study.scenario, study.scenario.at(HOUR)

    solved = solve_policies(study, city.hours, SolveOptions())
    tables = _policy_tables(city, solved)

    rounds = Rules(SolveOptions("paper")).solve(game, None)
    tables["station_history"] = history_tables({HOUR: rounds.equilibrium}, city.stations.ids)[
        "station_history"
    ]

    users = solve_hour(with_users(game), SolveOptions(tol=noise.REFERENCE_TOL))
    trial = noise.Trial(users, SolveOptions("paper"), _ROUNDS, seed, tuple(user.id for user in USERS))
    settings = noise.list_settings({"station_noise_kwh": [NOISE_KWH], "loss": [_LOSS]}, "uniform")
    tables |= noise.noise_tables(study, trial, settings, noise_replications)

    fleets = grow_fleets(study, HOUR, None, PER_TYPE, Rules(SolveOptions()), seed)
    means = draw_loads(study, fleets, replications, seed)
    tables |= violation_tables.violation_tables(fleets, means, study.progress)

    peak = {policy: hours[HOUR].equilibrium for policy, hours in solved.items()}
    claims = judge(Evidence(tables, peak, rounds.equilibrium, users))
    return study.finish({"claims": claims} | tables, hours=policy_hours(solved))


def _policy_tables(city: Scenario, solved: Mapping[str, Mapping[int, SolvedHour]]) -> dict[str, pd.DataFrame]:
    """Each policy's stations over the day, and its roads in the paper's hour."""
    stations = {policy: station_load_table(city, hours) for policy, hours in solved.items()}
    roads = {}
    for policy, hours in solved.items():
        table = road_flow_table(city, {HOUR: hours[HOUR]})
        roads[policy] = table.assign(
            ev_flow_veh_h=table["flow_veh_h"] - hours[HOUR].game.roads.background_veh_h
        )
    return {
        name: pd.concat(frames, names=["policy"]).reset_index(level="policy").reset_index(drop=True)
        for name, frames in (("policy_stations", stations), ("policy_roads", roads))
    }
