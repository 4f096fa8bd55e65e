"""Why a driver chooses as they do."""

from __future__ import annotations

import difflib
from typing import Any

import numpy as np
import pandas as pd

from cosim.common.findings import Findings
from cosim.day.stored import read_equilibrium, solved_scenario
from cosim.equilibrium.solution import Equilibrium
from cosim.equilibrium.surcharges import has_own_surcharge, surcharge_parts
from cosim.planning.marginal import Outlook
from realization.shared import limit_ids
from scenarios.errors import InputError, name_some
from scenarios.model import NONE, Scenario


def explain_driver(solved: Findings, driver: str, hour: int | None) -> Findings:
    scenario = solved_scenario(solved)
    if solved.summary["options"].get("strategies"):
        raise InputError("These strategies were given, so no costs explain them. Explain a result of solve.")
    reasons, drivers, sources = [], [], []
    for each in _hours_of(driver, scenario, [entry["hour"] for entry in solved.summary["hours"]], hour):
        equilibrium = read_equilibrium(solved, each)
        outlook = Outlook.of(equilibrium, int(np.flatnonzero(equilibrium.game.fleet.ids == driver)[0]))
        keys = {"hour": each, "driver": driver}
        reasons += [keys | row for row in _stations(outlook, equilibrium)]
        drivers.append(keys | _driver(outlook.game))
        if scenario.groups or scenario.buses:
            sources.append(_surcharges(equilibrium, each, outlook.game.fleet.energy_kwh[0]))
    tables = {"explanation": pd.DataFrame(reasons), "driver": pd.DataFrame(drivers)}
    if sources:
        tables["surcharges"] = pd.concat(sources, ignore_index=True)
    return Findings("explain", None, {}, tables)


def _hours_of(driver: str, scenario: Scenario, solved: list[int], hour: int | None) -> list[int]:
    fleet = scenario.fleet
    wanted = solved if hour is None else [hour]
    hours = sorted(fleet.hour[fleet.ids == driver].tolist())
    if found := [each for each in hours if each in wanted]:
        return found
    if hours:
        raise InputError(
            f"Driver {driver!r} drives in hour {name_some(hours)}, not in "
            + (f"those that were solved: {name_some(solved)}." if hour is None else f"hour {hour}.")
        )
    known = fleet.ids[np.isin(fleet.hour, solved)][:100_000].tolist()
    similar = difflib.get_close_matches(driver, known)
    hint = f"Similar ids are {name_some(similar)}" if similar else f"Ids look like {name_some(known[:3])}"
    raise InputError(f"There is no driver {driver!r}. {hint}; station_choice lists them all.")


def _stations(outlook: Outlook, equilibrium: Equilibrium) -> list[dict[str, Any]]:
    game, routes = outlook.game, outlook.best_routes()
    rows = []
    for station, probability in enumerate(outlook.strategy.stations.toarray()[0]):
        row = {"station": game.stations.ids[station], "probability": probability}
        if station not in routes:
            rows.append(row | {"status": _obstacle(outlook, station)})
            continue
        route = routes[station]
        arcs = np.append(route, len(game.roads) + station)
        parts = {name: part[arcs].sum() for name, part in outlook.parts.items()}
        rows.append(
            row
            | {"status": "picked" if probability > 0 else "dearer", "cost": sum(parts.values()), **parts}
            | {
                "own_effect": outlook.own_effect[arcs].sum(),
                "travel_min": equilibrium.travel_min[route].sum(),
            }
            | {"route": "|".join(game.roads.ids[route]), "station_min": 60 * outlook.station_h[station]}
        )
    return rows


def _surcharges(equilibrium: Equilibrium, hour: int, energy_kwh: float) -> pd.DataFrame:
    """The limits from which each station's surcharge comes, and what each would cost this driver."""
    game, total, shared = equilibrium.game, equilibrium.surcharge_per_kwh, surcharge_parts(equilibrium)
    own = np.where(has_own_surcharge(total, shared.sum(axis=0)), total - shared.sum(axis=0), 0.0)
    parts = np.vstack((own, shared)).T
    station, limit = np.nonzero(parts)
    sources = {
        "station": game.stations.ids[station],
        "element": np.r_[["its own limit"], limit_ids(game)][limit],
    }
    per_kwh = parts[station, limit]
    return pd.DataFrame({"hour": hour, **sources, "surcharge_per_kwh": per_kwh, "cost": energy_kwh * per_kwh})


def _obstacle(outlook: Outlook, station: int) -> str:
    game = outlook.game
    if not game.fleet.allowed_sets[game.fleet.allowed_set[0], station]:
        return "not allowed"
    if not game.stations.open[station]:
        return "closed"
    return "unreachable" if outlook.usable[len(game.roads) + station] else "no chargers"


def _driver(game: Scenario) -> dict[str, Any]:
    fleet = game.fleet
    numbers = ("count", "value_of_time", "energy_kwh", "route_habit", "station_habit")
    return {
        "origin": game.nodes.ids[fleet.origin[0]],
        **{name: getattr(fleet, name)[0] for name in numbers},
        "usual_station": "" if fleet.usual_station[0] == NONE else game.stations.ids[fleet.usual_station[0]],
        "usual_route": "|".join(game.roads.ids[fleet.usual_route[0]]),
        "stay_min": fleet.stay_min[0],
    }
