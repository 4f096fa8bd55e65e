"""The defaults of `size`, which the command line shows without loading the engine."""

DEFAULT_WAIT_MIN = 5.0
DEFAULT_REPLICATIONS = 20
