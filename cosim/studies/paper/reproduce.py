"""Every experiment of the paper, on Savannah."""

from __future__ import annotations

from collections.abc import Mapping

import pandas as pd

from cosim.common.findings import Findings
from cosim.day.hours import Rules, SolvedHour
from cosim.day.tables import history_tables, road_flow_table, station_load_table
from cosim.equilibrium.options import SolveOptions
from cosim.equilibrium.solve import solve_hour
from cosim.studies import PER_TYPE, noise, violation_tables
from cosim.studies.fleets import grow_fleets
from cosim.studies.paper.case import HOUR, NOISE_KWH, USERS, with_users
from cosim.studies.paper.claims import Evidence, judge
from cosim.studies.policies import policy_hours, solve_policies
from cosim.studies.study import Study
from cosim.studies.violation import draw_loads
from scenarios.errors import check_count
from scenarios.limits import REPLICATIONS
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


def reproduce_paper(study: Study, replications: int, noise_replications: int, seed: int) -> Findings:
    check_count("noise_replications", noise_replications, most=REPLICATIONS)
    city, game = study.scenario, study.scenario.at(HOUR)

    solved = solve_policies(study, city.hours, Rules(SolveOptions()))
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
