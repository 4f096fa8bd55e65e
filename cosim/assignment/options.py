"""The defaults of `assign`, which the command line shows without loading the solver."""

DEFAULT_GAP = 1e-8
DEFAULT_MAX_ROUNDS = 500
