"""Experiments over many solves and draws, and the reproduction of the paper."""

PER_TYPE = (1, 4, 16, 64, 256, 1024, 4096, 20_000)  # The sizes of the violation study, by default.
UNSERVED_MIN = 480.0  # What a driver loses by leaving without their energy, by default.
