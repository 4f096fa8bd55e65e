"""Algorithm 1 of the paper: drivers and coordinators who only exchange aggregates and tolls."""

from cosim.equilibrium.paper.noisy import NoisyRun, run_noisy

__all__ = ["NoisyRun", "run_noisy"]
