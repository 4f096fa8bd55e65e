"""Which game is solved, and how."""

import math
from dataclasses import dataclass
from typing import Literal

from scenarios.errors import InputError, check_choice, check_flags

Method = Literal["best-response", "paper"]
Pricing = Literal["variable", "fixed"]

DEFAULT_TOL = 1e-6
DEFAULT_MAX_ITERATIONS = 20_000


@dataclass(frozen=True)
class SolveOptions:
    """The options of one hour's solve.

    `tol` bounds the distance of every probability from the driver's exact best response, and the
    relative excess over every limit. `step` is the paper's single τ; without it, steps are chosen per block.
    """

    method: Method = "best-response"
    pricing: Pricing = "variable"
    limits: bool = True
    wardrop: bool = False
    tol: float = DEFAULT_TOL
    max_iterations: int = DEFAULT_MAX_ITERATIONS
    step: float | None = None

    def __post_init__(self) -> None:
        check_choice("method", self.method, Method)
        check_choice("pricing", self.pricing, Pricing)
        check_flags(limits=self.limits, wardrop=self.wardrop)
        if not 0 < self.tol < 1:
            raise InputError(f"tol must lie between 0 and 1, not {self.tol}.")
        if self.max_iterations < 1:
            raise InputError(f"max_iterations must be at least 1, not {self.max_iterations}.")
        if self.step is not None and self.method != "paper":
            raise InputError("step is the τ of Algorithm 1: use it with the method 'paper'.")
        if self.step is not None and not 0 < self.step < math.inf:
            raise InputError(f"step must be a positive number, not {self.step}.")
