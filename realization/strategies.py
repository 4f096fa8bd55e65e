"""The mixed strategies that are sampled."""

from dataclasses import dataclass

from scipy.sparse import csr_array


@dataclass(frozen=True, eq=False)
class Strategies:
    """One unit of flow per driver of an hour, from the origin to the stations. It may hold loops.

    Rows follow the hour's fleet; indices are sorted within a row, and zeros are left out.
    """

    roads: csr_array  # r: (drivers, roads)
    stations: csr_array  # t: (drivers, stations)
