"""All that passes between drivers and coordinators."""

from typing import NamedTuple

from scenarios.model import Floats


class Demand(NamedTuple):
    """From the drivers: their sums, and nothing about any one of them."""

    vehicles: Floats  # Σ n r, by road
    energy_kwh: Floats  # Σ n q t, by station


class Broadcast(NamedTuple):
    """From the coordinators to every driver."""

    flow_veh_h: Floats  # σ
    toll: Floats  # λ
    load_kwh: Floats  # φ
    surcharge_per_kwh: Floats  # μ
