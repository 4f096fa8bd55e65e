"""What the summary of a solved day says beyond its tables."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from cosim.common.words import share
from cosim.day.hours import Solved, SolvedHour
from cosim.equilibrium.solution import Equilibrium
from scenarios.errors import CosimWarning, name_some
from scenarios.model import HOURS

if TYPE_CHECKING:
    from cosim.day.realization import Realization
    from cosim.day.tally import Tally
    from realization.routes import RouteChoices

ONE_HOUR = "A run of one hour starts with empty queues, so a whole day can show longer waits."
_MUCH_REGRET_MIN, _MUCH_REGRET_SHARE = 2.0, 0.1  # The second is of the time from setting out to leaving.
_NO_REGRET = (
    "Regret is blank: it needs one set of strategies for all days, and no process that changes queues."
)
_COORDINATED = "The exact odds are blank: they hold for independent draws, and these were coordinated."
_OWN_LIMITS = "Power sharing keeps only each station's own limit. Nothing curtails a group or the grid."
_CLOSED_LOOP = (
    "In the closed loop each replication solves its own hours. The equilibrium's tables are those of the "
    "first; expected loads and exact odds beside the estimates are means over all."
)
_WAIVED = (
    "The backlog made {hours} infeasible in some or all replications. There the energy still owed was not "
    "taken off the limits, and drivers reckoned only with the waits. The table 'backlog' says how often."
)


def solved_summary(solved: Solved) -> dict[str, Any]:
    """The summary's `hours`, `unique` and `notes`."""
    in_doubt = [hour for hour, each in solved.items() if not each.equilibrium.unique]
    return {
        "hours": [hour_summary(hour, each.equilibrium) for hour, each in solved.items()],
        "unique": not in_doubt,
        "notes": [
            *solved.notes,
            *([] if any(each.given for each in solved.values()) else [_uniqueness(in_doubt, solved)]),
        ],
    }


def run_summary(
    solved: Solved, choices: Mapping[int, RouteChoices], tally: Tally, how: Realization, day: dict[str, Any]
) -> dict[str, Any]:
    """What `solved_summary` gives, and what a reader of the replications has to know besides."""
    summary = solved_summary(solved)
    notes, hours = summary["notes"], summary["hours"]
    for entry in hours:
        entry["cancelled_loop_share"] = choices[entry["hour"]].cancelled_share
    if len(solved.every) == 1:
        notes.append(ONE_HOUR)
    if how.closed_loop or how.processes:
        notes.append(_NO_REGRET)
    if looping := [entry["hour"] for entry in hours if entry["cancelled_loop_share"]]:
        most = max(entry["cancelled_loop_share"] for entry in hours)
        notes.append(
            f"Loops were cancelled before sampling in {_name_hours(looping)}: up to {share(most)} of the "
            "EV flow on roads. Realized flows on those roads fall short of the expected ones."
        )
    if how.sampling == "coordinated":
        notes.append(_COORDINATED)
    if how.power_sharing and "shared_metered" in tally.events:
        notes.append(_OWN_LIMITS)
    if "waived" in tally.events:
        for entry, waived in zip(hours, tally.events["waived"], strict=True):
            entry |= {"backlog_infeasible": waived > 0, "waived_share": waived / tally.replications}
        notes.append(_CLOSED_LOOP)
        if flagged := [entry["hour"] for entry in hours if entry["backlog_infeasible"]]:
            warnings.warn(_WAIVED.format(hours=_name_hours(flagged)), CosimWarning, stacklevel=3)
    if day["regret_min_low"] > max(_MUCH_REGRET_MIN, _MUCH_REGRET_SHARE * day["total_min"]):
        _warn_of_regret(next(iter(solved.values())), day["regret_min"])
    return summary | {"day": day}


def _warn_of_regret(solved: SolvedHour, regret_min: float) -> None:
    if solved.given:  # Nobody took these strategies for an equilibrium.
        return
    cause = (
        "They meet waits that they did not count on, as where waits did not settle, or after an "
        "unannounced disruption."
        if solved.game.behaviour.station_time
        else "They do not count their time at the station: see station_time under [behaviour]."
    )
    message = f"Drivers could save {regret_min:,.1f} min each by choosing otherwise. {cause}"
    warnings.warn(message, CosimWarning, stacklevel=4)


def _name_hours(hours: list[int]) -> str:
    """``hour 8`` or ``hours 8, 9``."""
    return f"hour{'s' * (len(hours) > 1)} {name_some(hours, HOURS)}"


def _uniqueness(in_doubt: list[int], solved: Solved) -> str:
    if not in_doubt:
        scope = " for these waits" * any(each.game.behaviour.station_time for each in solved.values())
        return (
            f"Uniqueness is guaranteed{scope}: a sufficient condition shows that there is no other "
            "equilibrium."
        )
    where = "" if len(in_doubt) == len(solved) else f" in {_name_hours(in_doubt)}"
    return (
        f"Uniqueness is not guaranteed{where}: the sufficient condition does not hold, so other equilibria "
        "may exist beside this one."
    )


def hour_summary(hour: int, equilibrium: Equilibrium) -> dict[str, Any]:
    """One entry of the summary's `hours`."""
    return {
        "hour": hour,
        "converged": equilibrium.residual <= equilibrium.options.tol,
        "iterations": equilibrium.iterations,
        "residual": equilibrium.residual,
        "seconds": equilibrium.seconds,
        "vehicles": equilibrium.game.fleet.count.sum().round(9),
        "unique": equilibrium.unique,
    }
