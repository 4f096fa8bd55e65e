"""How strategies are sampled and how a day is simulated."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from scenarios.errors import check_choice, check_flags

Sampling = Literal["independent", "coordinated"]
Delay = Literal["window", "slot"]
Engine = Literal["simpy", "compiled"]
Process = Callable[[Any, Any], Any]  # A user's own, of SimPy's environment and the city.


@dataclass(frozen=True)
class EngineOptions:
    """The rules of a simulated day, and the engine that applies them."""

    delay: Delay = "window"
    power_sharing: bool = False
    engine: Engine = "simpy"

    def __post_init__(self) -> None:
        check_choice("delay", self.delay, Delay)
        check_choice("engine", self.engine, Engine)
        check_flags(power_sharing=self.power_sharing)
