"""How strategies are sampled and how a day is simulated."""

from dataclasses import dataclass
from typing import Literal, get_args

from scenarios.errors import InputError, check_flags

Sampling = Literal["independent", "coordinated"]
Delay = Literal["window", "slot"]
Engine = Literal["simpy", "compiled"]


def check_choice(name: str, value: object, literal: object) -> None:
    """Refuse a value that a `Literal` type does not list."""
    if value not in get_args(literal):
        raise InputError(f"{name} must be {' or '.join(get_args(literal))}, not {value!r}.")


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
