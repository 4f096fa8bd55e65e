"""What can go wrong between drivers and coordinators: noise, lost broadcasts and late ones."""

import math
from collections import deque
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from cosim.equilibrium.paper.messages import Broadcast, Demand
from scenarios.errors import InputError
from scenarios.model import Flags, Floats

Noise = Literal["uniform", "zero-mean", "gaussian"]


@dataclass(frozen=True)
class Imperfections:
    """Imperfect information. The default is none.

    Noise of amplitude A is U(0, A) if `uniform`, as in the paper, U(−A/2, A/2) if `zero-mean`, and normal
    with mean zero and the same variance, A² / 12, if `gaussian`.
    """

    station_noise_kwh: float = 0.0
    road_noise_veh_h: float = 0.0
    noise: Noise = "uniform"
    noisy_tolls: bool = False  # Whether the coordinators act on the noisy sums too, or only the drivers do.
    loss: float = 0.0  # The chance that a fleet row misses a broadcast, and keeps its strategy that round.
    delay: int = 0  # The age of a broadcast on arrival, in rounds.

    def __post_init__(self) -> None:
        for name in ("station_noise_kwh", "road_noise_veh_h"):
            if not 0 <= getattr(self, name) < math.inf:
                raise InputError(f"{name} must be a number from 0 up, not {getattr(self, name)}.")
        if self.noise not in get_args(Noise):
            raise InputError(f"noise must be one of {', '.join(get_args(Noise))}, not {self.noise!r}.")
        if not 0 <= self.loss < 1:
            raise InputError(f"loss must be at least 0 and below 1, not {self.loss}.")
        if self.delay < 0 or self.delay != int(self.delay):
            raise InputError(f"delay must be a whole number of rounds from 0 up, not {self.delay}.")


class Channel:
    """Carries the messages of one run."""

    def __init__(self, imperfections: Imperfections, rng: np.random.Generator) -> None:
        self._flaws = imperfections
        # Separate streams, so that one seed gives the same noise whatever the loss rate, and vice versa.
        self._road_rng, self._station_rng, self._loss_rng = rng.spawn(3)
        self._under_way: deque[Broadcast] = deque(maxlen=int(imperfections.delay) + 1)

    def to_coordinators(self, demand: Demand) -> Demand:
        return Demand(*self._blurred(*demand)) if self._flaws.noisy_tolls else demand

    def to_drivers(self, broadcast: Broadcast) -> Broadcast:
        if not self._flaws.noisy_tolls:
            flow, load = self._blurred(broadcast.flow_veh_h, broadcast.load_kwh)
            broadcast = broadcast._replace(flow_veh_h=flow, load_kwh=load)
        self._under_way.append(broadcast)
        return self._under_way[0]

    def listening(self, drivers: int) -> Flags:
        return self._loss_rng.random(drivers) >= self._flaws.loss

    def _blurred(self, roads: Floats, stations: Floats) -> tuple[Floats, Floats]:
        return (
            roads + self._flaws.road_noise_veh_h * self._draw(self._road_rng, len(roads)),
            stations + self._flaws.station_noise_kwh * self._draw(self._station_rng, len(stations)),
        )

    def _draw(self, rng: np.random.Generator, size: int) -> Floats:
        if self._flaws.noise == "gaussian":
            return rng.normal(0.0, math.sqrt(1 / 12), size)
        return rng.random(size) - (0.5 if self._flaws.noise == "zero-mean" else 0.0)
