"""``cosim explain``"""

from typing import Annotated, Any

from typer import Option

import cosim
from cosim.cli import options, terminal

_PARTS = ["time", "energy", "fee", "tolls", "habit"]


def explain(
    results: options.StoredResults,
    driver: Annotated[str, Option(metavar="ID", help="The driver, as in station_choice.csv.")],
    hour: options.Hour = None,
) -> None:
    """Show why a driver chooses as they do: the best route to each station, and what it costs."""
    with terminal.working():
        explained = cosim.explain(results, driver, hour=hour)
    for who in explained.driver.to_dict("records"):
        stations = explained.explanation[explained.explanation["hour"] == who["hour"]]
        _introduce(who)
        _show(stations.sort_values(["probability", "cost"], ascending=[False, True]))
    terminal.say(
        "Costs are marginal: what a little more probability on the route would cost. They are equal at the\n"
        "stations that the driver picks, and higher elsewhere. Habit is negative on the usual way, and time\n"
        "and energy include the driver's own effect on them."
    )


def _introduce(who: dict[str, Any]) -> None:
    habit = f"usually goes to {who['usual_station']}" if who["usual_station"] else "has no usual station"
    terminal.say(
        f"Hour {who['hour']}: driver {who['driver']} starts at {who['origin']}, "
        f"needs {who['energy_kwh']:.1f} kWh, values an hour at {who['value_of_time']:.2f} and {habit}.\n"
    )


def _show(stations: Any) -> None:
    within_reach = stations[stations["cost"].notna()]
    money = ["cost", *_PARTS] + ["saturation"] * bool((stations["saturation"] >= 0.005).any())
    rows = within_reach.to_dict("records")
    terminal.table(
        ["station", "picked", *money, "minutes"],
        [
            [row["station"], terminal.percent(row["probability"], 1)]
            + [terminal.number(row[name], 2) for name in money]
            + [terminal.number(row["travel_min"], 1)]
            for row in rows
        ],
    )
    terminal.say()
    routes = [(row["station"], row["route"].replace("|", " > ") or "(already there)") for row in rows]
    terminal.table(["station", "best route"], routes, text_columns=2)
    for status, names in stations[stations["cost"].isna()].groupby("status")["station"]:
        terminal.say(f"{status.capitalize()}: {', '.join(names)}")
    terminal.say()
