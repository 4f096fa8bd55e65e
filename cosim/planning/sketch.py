"""A rough day in a few milliseconds: drivers choose among stations whose waits come from a formula.

Roads keep their times. A station's chargers are asked for a share y of an hour, counting cars that stay on
and the queue from before, and are busy for a share u. They queue the rest: u (1 + W) = y, where
W = k y^p / (1 − u) is Sakasegawa's mean wait for several servers, with p = √(2 (c + 1)) − 1.
"""

import math
from typing import NamedTuple

import numpy as np

from cosim.equilibrium.game import Record, Records
from scenarios.compiled import kernel, subkernel
from scenarios.model import HOURS, Indices

_SWEEPS = 5

DRIVER = np.dtype(
    [
        ("hour", np.int64),
        ("reach", np.int64),
        ("count", float),
        ("value_of_time", float),
        ("energy_kwh", float),
        ("weight", float),  # Of their time in the cost. Zero in the hours of a warm-up.
    ]
)
OPTION = np.dtype(
    [
        ("station", np.int32),
        ("cost", np.float32),  # In money, with no wait and at the base price.
        ("habit", np.float32),  # How fast that rises with the driver's own share.
        ("time_h", np.float32),  # Driving, and charging beyond the stay.
        ("hold_h", np.float32),
        ("share", np.float32),
    ]
)
_GIVEN = ("chargers", "price_slope", "limit_kwh", "limit_slope")
_FOUND = ("held", "queued", "kwh", "wait_h", "wait_slope", "price", "slope", "hold", "hold_squared")
CELL = np.dtype([(name, float) for name in (*_GIVEN, *_FOUND)])
OFFER = np.dtype([("rank", np.int64), ("cost", float), ("slope", float)])


class Sketch(NamedTuple):
    drivers: Records  # By hour. Only the options before a driver's `reach` have a share.
    options: Records  # (drivers, ranks), the cheapest first.
    cells: Records  # (hours, stations), with all that is found at zero. Hour 0 has the day's sums of holds.
    start: Indices  # Of each hour's drivers.
    offers: Records  # Room for one driver's.
    cyclic: bool
    spread: float  # Of arrivals: 1 for a Poisson stream, and less for an even one.


@kernel
def time_cost(sketch: Sketch) -> float:
    """Let each driver respond in turn, some times over, and return what their time then costs them."""
    cells, total = sketch.cells, 0.0
    for _ in range(_SWEEPS):
        for hour in range(HOURS):
            for station in range(cells.shape[1]):
                if hour > 0:
                    before = cells[hour - 1, station]
                    cells[hour, station].queued = _asked(before) * before.wait_h / (1 + before.wait_h)
                _reprice(cells[hour, station], cells[0, station], sketch.spread)
            for index in range(sketch.start[hour], sketch.start[hour + 1]):
                _respond(sketch, index)
    for index in range(len(sketch.drivers)):
        driver = sketch.drivers[index]
        for option in sketch.options[index, : driver.reach]:
            lost_h = option.time_h + cells[driver.hour, option.station].wait_h
            total += driver.weight * option.share * lost_h
            option.share = 0.0
        driver.reach = 0
    return total


@subkernel
def _asked(cell: Record) -> float:
    return max(cell.held / max(cell.chargers, 1.0) + cell.queued, 0.0)


@subkernel
def _reprice(cell: Record, day: Record, spread: float) -> None:
    if cell.chargers > 0:
        asked, power = _asked(cell), math.sqrt(2 * cell.chargers + 2) - 1
        k = spread * max(day.hold_squared, 0.0) / (2 * cell.chargers * max(day.hold, 1e-6))
        k *= min(asked, 1.0) ** power
        root = math.sqrt((asked + k - 1) ** 2 + 4 * k) + 1e-12
        cell.wait_h = (asked + k - 1 + root) / 2
        k_slope = power * k / asked if 0 < asked < 1 else 0.0
        cell.wait_slope = (cell.wait_h + k_slope * (cell.wait_h + 1)) / (root * cell.chargers)
        over = cell.limit_slope * (cell.kwh > cell.limit_kwh)
        cell.price = cell.price_slope * cell.kwh + over * max(cell.kwh - cell.limit_kwh, 0.0)
        cell.slope = cell.price_slope + over


@subkernel
def _held_h(by_h: float, hold_h: float) -> float:
    """How long a vehicle that comes at any time of an hour has held a charger, so long after its start."""
    came, left = min(by_h, 1.0), min(max(by_h - hold_h, 0.0), 1.0)
    return came * (by_h - came / 2) - left * (by_h - hold_h - left / 2)


@subkernel
def _respond(sketch: Sketch, index: int) -> None:
    """Fill the driver's options up to one level of marginal cost."""
    driver, options, offers = sketch.drivers[index], sketch.options[index], sketch.offers
    level, size, value, kwh = math.inf, 0, driver.value_of_time, driver.energy_kwh
    for rank in range(len(options)):
        option = options[rank]
        if rank >= driver.reach and not option.cost < level:
            break
        cell = sketch.cells[driver.hour, option.station]
        cost = option.cost + value * cell.wait_h + kwh * cell.price
        if cell.chargers > 0 and (cost < level or option.share > 0):
            own = driver.count * (
                value * cell.wait_slope * _held_h(1.0, option.hold_h) + kwh * kwh * cell.slope
            )
            offer, size = offers[size], size + 1
            offer.rank, offer.cost, offer.slope = rank, cost - own * option.share, option.habit + own
            level = min(level, offer.cost + offer.slope)
    for _ in range(size):
        above, below = 1.0, 0.0
        for offer in offers[:size]:
            if offer.cost < level:
                above, below = above + offer.cost / offer.slope, below + 1 / offer.slope
        if not above / below < level:
            break
        level = above / below
    for offer in offers[:size]:
        option, share = options[offer.rank], max(level - offer.cost, 0.0) / offer.slope
        if abs(share - option.share) > 1e-4:
            _move(sketch, driver, option, driver.count * (share - option.share))
            option.share, driver.reach = share, max(driver.reach, offer.rank + 1)


@subkernel
def _move(sketch: Sketch, driver: Record, option: Record, vehicles: float) -> None:
    cells, hold_h = sketch.cells[:, option.station], float(option.hold_h)
    for later in range(min(int(hold_h) + 2, 2 * HOURS if sketch.cyclic else HOURS - driver.hour)):
        share = _held_h(later + 1.0, hold_h) - _held_h(float(later), hold_h)
        cells[(driver.hour + later) % HOURS].held += vehicles * share
    cells[driver.hour].kwh += vehicles * driver.energy_kwh
    cells[0].hold += vehicles * hold_h
    cells[0].hold_squared += vehicles * hold_h * hold_h
    _reprice(cells[driver.hour], cells[0], sketch.spread)
