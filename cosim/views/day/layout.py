"""Where nodes and roads are drawn."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from scenarios import shapes
from scenarios.model import Floats, Indices, Nodes, Roads

_METRES_PER_DEGREE = 111_195.0
_FINEST_M = 0.5
_PIVOTS = 30
_MOST_REFINED = 300  # Nodes. Refining costs their number squared.
_REFINEMENTS = 80


def positions(nodes: Nodes, roads: Roads) -> tuple[Floats, bool]:
    """Each node's (east, north), and whether these are metres on the ground rather than a layout.

    If only some nodes lack coordinates, they are put among their neighbours.
    """
    known = np.isfinite(nodes.x) & np.isfinite(nodes.y)
    points = np.column_stack([nodes.x, nodes.y])
    if 2 * known.sum() < len(nodes) or not np.ptp(points[known], axis=0).any():
        return _layout(_graph(len(nodes), roads)), False
    if nodes.geographic:
        points = _in_metres(points - points[known][0], nodes)
    points -= points[known].mean(axis=0)
    return (points if known.all() else _among_neighbours(points, known, _graph(len(nodes), roads))), True


def lay_roads(
    nodes: Nodes, roads: Roads, points: Floats, to_scale: bool, most_bends: int
) -> tuple[shapes.Courses, float]:
    """The roads between the nodes' `points`, and the metres by which they were smoothed to `most_bends`."""
    given = shapes.courses(nodes, roads)
    road = np.repeat(np.arange(len(roads)), given.paths.lengths)
    offset = given.points[given.paths.values] - given.points[roads.tail[road]]
    flat = points[roads.tail[road]] + (_in_metres(offset, nodes) if nodes.geographic else offset)
    placed = replace(nodes, x=points[:, 0], y=points[:, 1], geographic=False)
    bent = to_scale & (given.paths.lengths[road] > 2)
    laid, _ = shapes.fit(placed, roads.tail, roads.head, flat[bent], road[bent])
    tolerance_m = 0.0
    while len(laid.points) - len(nodes) > most_bends:
        import shapely

        tolerance_m = 2 * tolerance_m or _FINEST_M
        smooth = shapely.simplify(laid.geometries, tolerance_m, preserve_topology=False)
        laid, _ = shapes.fit(
            placed, roads.tail, roads.head, *shapely.get_coordinates(smooth, return_index=True)
        )
    return laid, tolerance_m


def _in_metres(degrees: Floats, nodes: Nodes) -> Floats:
    """Differences of longitude and latitude near the nodes, across the date line too."""
    east = ((degrees[:, 0] + 180) % 360 - 180) * np.cos(np.radians(np.nanmean(nodes.y)))
    return _METRES_PER_DEGREE * np.column_stack([east, degrees[:, 1]])


def _graph(size: int, roads: Roads) -> csr_array:
    """Two-way links with their free-flow times, kept near the median so that no link is too short to see."""
    minutes = roads.free_flow_min
    typical = np.median(minutes[minutes > 0]) if (minutes > 0).any() else 1.0
    ends = np.r_[roads.tail, roads.head], np.r_[roads.head, roads.tail]
    _, first = np.unique(ends[0] * size + ends[1], return_index=True)
    lengths = np.tile(np.clip(minutes / typical, 0.4, 4.0), 2)[first]
    return csr_array((lengths, tuple(end[first].astype(np.int32) for end in ends)), shape=(size, size))


def _among_neighbours(points: Floats, known: np.ndarray, graph: csr_array) -> Floats:
    points, links = np.where(known[:, None], points, 0.0), (graph > 0).astype(float)
    placed = known.copy()
    while (ready := ~placed & ((neighbours := links @ placed.astype(float)) > 0)).any():
        points[ready] = (links @ points)[ready] / neighbours[ready, None]
        placed |= ready
    return points


def _layout(graph: csr_array) -> Floats:
    """Points whose distances follow those on the roads: Pivot MDS, by Brandes and Pich."""
    size = graph.shape[0]
    squares = _distances(graph, _pivots(graph)).T ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    axes = np.linalg.eigh(centred.T @ centred).eigenvectors[:, ::-1][:, :2]
    points = np.zeros((size, 2))
    points[:, : axes.shape[1]] = centred @ axes
    points /= np.sqrt(np.linalg.norm(points, axis=0) + 1e-12)  # The axes came scaled by their squares.
    # Nodes that are alike for every pivot would coincide. A spiral of tiny steps parts them.
    turn = 2.4 * np.arange(size)
    points = points / (np.ptp(points) or 1.0) + 1e-3 * np.column_stack([np.cos(turn), np.sin(turn)])
    return _refined(points, _distances(graph, np.arange(size))) if 1 < size <= _MOST_REFINED else points


def _pivots(graph: csr_array) -> Indices:
    """Nodes far from each other."""
    pivots, nearest = [0], np.full(graph.shape[0], np.inf)
    while len(pivots) < min(_PIVOTS, graph.shape[0]):
        nearest = np.minimum(nearest, dijkstra(graph, indices=pivots[-1]))
        eligible = np.isfinite(nearest) | (len(pivots) < _PIVOTS // 2)  # Islands must not take them all.
        pivots.append(int(np.where(eligible, nearest, 0).argmax()))
    return np.array(pivots)


def _distances(graph: csr_array, sources: Indices) -> Floats:
    """Shortest ways, with parts that no road joins set a little further apart than anything else."""
    distances = dijkstra(graph, indices=sources)
    joined = np.isfinite(distances)
    return np.where(joined, distances, distances[joined].max() + 1)


def _refined(points: Floats, distances: Floats) -> Floats:
    """Stress majorization, in which near pairs count most."""
    weights = np.divide(1.0, distances**2, out=np.zeros_like(distances), where=distances > 0)
    inverse = np.linalg.inv(np.diag(weights.sum(axis=1)) - weights + 1.0)  # The ones pin the centre.
    for _ in range(_REFINEMENTS):
        apart = np.hypot(*(points.T[:, :, None] - points.T[:, None, :]))
        pull = weights * distances / np.maximum(apart, 1e-9)
        points = inverse @ (pull.sum(axis=1)[:, None] * points - pull @ points)
    return points
