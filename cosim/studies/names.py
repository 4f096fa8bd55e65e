"""What the studies' measures are called in figures, sentences and the terminal."""

from typing import NamedTuple


class Name(NamedTuple):
    label: str
    unit: str  # "%" for a share, which is shown times 100.

    @property
    def scale(self) -> float:
        return 100.0 if self.unit == "%" else 1.0

    def __str__(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label


NAMES = {
    "cost": Name("Cost", "per vehicle"),
    "lost_min": Name("Time lost", "min"),
    "full_cost": Name("Time and money", "per vehicle"),
    "day_time_cost": Name("Cost of all time lost", "per day"),
    "vehicles": Name("Vehicles", "per day"),
    "charger_hours": Name("Time in use per charger", "h"),
    "energy_cost": Name("Energy and fees", "per vehicle"),
    "toll_cost": Name("Tolls and surcharges", "per vehicle"),
    "travel_min": Name("Travel time", "min"),
    "wait_min": Name("Mean wait", "min"),
    "wait_p95_min": Name("95th-percentile wait", "min"),
    "charge_min": Name("Charging time", "min"),
    "idle_min": Name("Idle time at the charger", "min"),
    "total_min": Name("Whole trip without the stay", "min"),
    "served_share": Name("Share served", "%"),
    "unserved_vehicles": Name("Unserved vehicles", ""),
    "overloaded_station_hours": Name("Overloaded station-hours", ""),
    "overloaded_road_hours": Name("Overloaded road-hours", ""),
    "shared_violation_min": Name("Time beyond shared limits", "min"),
    "relative_violation": Name("Relative violation", "%"),
    "strategy_error": Name("Largest error of\na probability", ""),
    "load_error_kwh": Name("Largest error of\na load", "kWh"),
    "surcharge_error_per_kwh": Name("Largest error of\na surcharge", "per kWh"),
}
POLICY_NAMES = {
    "variable": "Variable pricing, with limits",
    "no-limits": "Variable pricing, no limits",
    "fixed": "Fixed pricing, with limits",
}
FLAW_NAMES = {
    "station_noise_kwh": Name("Station noise", "kWh"),
    "road_noise_veh_h": Name("Road noise", "veh/h"),
    "loss": Name("Lost broadcasts", "%"),
    "delay_rounds": Name("Delay", "rounds"),
}
READINGS = {False: "seen by drivers only", True: "seen by toll updates too"}


def flaw_at(flaw: str, level: float) -> str:
    """``Station noise of 80 kWh``"""
    name = FLAW_NAMES[flaw]
    return f"{name.label} of {name.scale * level:g}{'' if name.unit == '%' else ' '}{name.unit}"
