"""The course of roads between their nodes. It is kept as well-known text, and only ever drawn."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from scenarios.model import Flags, Floats, Indices, Labels, Nodes, Ragged, Roads

_LINE = re.compile(r"\s*(multi)?linestring", re.IGNORECASE)
_FARTHEST = 1e12
_DIGITS = 7  # Of a degree, that is about a centimetre.


@dataclass(frozen=True, eq=False)
class Courses:
    """Roads as rows of indices into `points`, from tail to head. The nodes are the first points."""

    points: Floats  # (points, 2)
    paths: Ragged

    @property
    def lines(self) -> list[Floats]:
        return np.split(self.points[self.paths.values], self.paths.start[1:-1])

    @property
    def geometries(self) -> Labels:
        """The roads as Shapely's lines."""
        import shapely

        road = np.repeat(np.arange(len(self.paths)), self.paths.lengths)
        return shapely.linestrings(self.points[self.paths.values], indices=road)

    @property
    def texts(self) -> Labels:
        """The column `geometry`, which is blank for a straight road."""
        import shapely

        bent, texts = np.flatnonzero(self.paths.lengths > 2), np.full(len(self.paths), "", object)
        if len(bent):
            texts[bent] = shapely.to_wkt(Courses(self.points, self.paths.take(bent)).geometries, _DIGITS)
        return texts


def courses(nodes: Nodes, roads: Roads) -> Courses:
    """Each road's course. One with no geometry that joins its nodes is straight."""
    return fit(nodes, roads.tail, roads.head, *parse(roads.geometry))[0]


def parse(texts: Labels) -> tuple[Floats, Indices]:
    """The points of every text that is one line, and the row that each is from."""
    rows = np.flatnonzero([isinstance(text, str) and bool(_LINE.match(text)) for text in texts.tolist()])
    if not len(rows):
        return np.zeros((0, 2)), rows
    import shapely

    with np.errstate(all="ignore"):
        lines = shapely.from_wkt(texts[rows], on_invalid="ignore")
    lines[shapely.get_num_geometries(lines) != 1] = None
    points, line = shapely.get_coordinates(lines, return_index=True)
    return points, rows[line]


def fit(nodes: Nodes, tail: Indices, head: Indices, points: Floats, road: Indices) -> tuple[Courses, Flags]:
    """The courses through the `points` of each `road`, and the roads whose points join their nodes.

    A line may run either way. Together, its ends may miss the nodes by half of its length.
    """
    at = np.column_stack((nodes.x, nodes.y))
    points = np.where(np.abs(points) < _FARTHEST, points, np.nan)
    given, first, count = np.unique(road, return_index=True, return_counts=True)

    def apart(here: Floats, there: Floats) -> Floats:
        east, north = (there - here).T
        if nodes.geographic:
            east = ((east + 180) % 360 - 180) * np.cos(np.radians(here[:, 1]))
        return np.hypot(east, north)

    steps = np.where(np.diff(road) == 0, apart(points[:-1], points[1:]), 0.0)
    length = np.bincount(road[1:], steps, len(tail))[given]
    start, end = points[first], points[first + count - 1]
    along = apart(at[tail[given]], start) + apart(at[head[given]], end)
    against = apart(at[head[given]], start) + apart(at[tail[given]], end)
    joins, bends = np.zeros(len(tail), bool), np.zeros(len(tail), np.int64)
    joins[given] = np.minimum(along, against) <= length / 2
    if nodes.geographic:
        joins[road[(np.abs(points) > (180, 90)).any(axis=1)]] = False

    place, size = np.arange(len(road)) - np.repeat(first, count), np.repeat(count, count)
    order = np.arange(len(road)) + np.where(np.repeat(against < along, count), size - 1 - 2 * place, 0)
    inner = points[order[joins[road] & (place > 0) & (place < size - 1)]]
    bends[given] = np.where(joins[given], count - 2, 0)
    paths = Ragged.from_lengths(bends + 2, np.full(len(inner) + 2 * len(tail), -1))
    paths.values[paths.start[:-1]], paths.values[paths.start[1:] - 1] = tail, head
    paths.values[paths.values < 0] = len(nodes) + np.arange(len(inner))
    return Courses(np.concatenate((at, inner)), paths), joins
