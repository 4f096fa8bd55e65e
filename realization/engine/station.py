"""A station: its chargers, and one queue that is served first come, first served."""

from collections import OrderedDict
from collections.abc import Callable
from math import inf

from realization.engine.charging import Charging
from realization.engine.clock import CHARGING, Alarm, Clock
from realization.engine.supply import Supply
from realization.engine.vehicle import LOG_ROW, Records, Vehicle
from realization.trips import Status


class Station:
    def __init__(
        self, clock: Clock, records: Records, index: int, chargers: int, supply: Supply, charging: Charging
    ) -> None:
        self.chargers = chargers
        self.supply = supply
        self.queue: OrderedDict[Vehicle, float] = OrderedDict()  # With the time of arrival.
        self.on_waiting: Callable[[Vehicle], None] | None = None  # Told of each who finds no free charger.
        self._clock = clock
        self._records = records
        self._index = index
        self._charging = charging
        self._plugged_in = 0
        self._charger_kw = self._limit_kw = self._supply_until_h = 0.0
        self._alarm_h = inf

    def arrive(self, vehicle: Vehicle) -> None:
        records = self._records
        now_h = records.arrive_h[vehicle.number] = self._clock.now
        if not vehicle.energy_kwh:
            records.plug_in_h[vehicle.number] = now_h
            records.end(vehicle.number, now_h, Status.PARKED)
        elif not self.chargers:
            records.end(vehicle.number, now_h, Status.NO_CHARGER)
        else:
            self.queue[vehicle] = now_h
            self._update(now_h)
            if self.on_waiting and vehicle in self.queue:
                self.on_waiting(vehicle)

    def leave_queue(self, vehicle: Vehicle) -> None:
        del self.queue[vehicle]
        self._update(self._clock.now)

    def _update(self, now_h: float) -> None:
        """Let the charged leave and the waiting plug in, share out the power, and log the new state."""
        records, charging, queue = self._records, self._charging, self.queue
        for number in charging.unplug_finished(now_h):
            records.end(number, now_h, Status.CHARGED)
            self._plugged_in -= 1
        if now_h >= self._supply_until_h:
            self._charger_kw, self._limit_kw, self._supply_until_h = self.supply.at(now_h)
        while queue and self._plugged_in < self.chargers and self._charger_kw:
            vehicle, _ = queue.popitem(last=False)
            records.plug_in_h[vehicle.number] = now_h
            charging.plug_in(now_h, vehicle)
            self._plugged_in += 1
        kw, due_h = charging.set_power(now_h, self._charger_kw, self._limit_kw)
        records.log += LOG_ROW(self._index, now_h, kw, self._plugged_in, len(queue))
        if due_h > self._supply_until_h:
            due_h = self._supply_until_h
        if due_h != self._alarm_h and (self._plugged_in or queue):
            self._alarm_h = due_h if due_h > now_h else now_h
            self._clock.call_at(self._alarm_h, CHARGING, self._ring, Alarm())

    def _ring(self, _: Alarm) -> None:
        now_h = self._clock.now
        if now_h == self._alarm_h:  # Otherwise a later event has moved the alarm.
            self._alarm_h = inf
            self._update(now_h)
