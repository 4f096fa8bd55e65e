from dataclasses import replace

import numpy as np
import pytest
from pyproj import Geod
from scipy.spatial import procrustes
from scipy.spatial.distance import pdist

from cosim.views.day.layout import positions
from tests.cosim.day.town import town
from tests.cosim.report.cities import many_stations, without_coordinates


@pytest.mark.parametrize("shift", [0, 261.09])  # The second puts the town on the date line.
def test_longitude_and_latitude_become_metres(tmp_path, shift):
    city = town(tmp_path)
    nodes = replace(city.nodes, x=(city.nodes.x + shift + 180) % 360 - 180)
    points, to_scale = positions(nodes, city.roads)
    a, b = np.triu_indices(3, 1)
    metres = Geod(ellps="WGS84").inv(nodes.x[a], nodes.y[a], nodes.x[b], nodes.y[b])[2]
    assert to_scale
    assert pdist(points) == pytest.approx(metres, rel=0.005)  # A sphere is that far from the ellipsoid.


@pytest.mark.parametrize("side", [6, 30])  # With and without refinement.
def test_a_layout_recovers_a_square_of_streets(tmp_path, side):
    city = many_stations(tmp_path, 1, side)
    points, to_scale = positions(without_coordinates(city).nodes, city.roads)
    assert not to_scale
    assert procrustes(np.column_stack([city.nodes.x, city.nodes.y]), points)[2] < 0.02


def test_nodes_that_no_road_joins_are_kept_apart(tmp_path):
    city = without_coordinates(many_stations(tmp_path, 1))
    roads = replace(city.roads, tail=city.roads.tail % 3, head=city.roads.head % 3)
    apart = pdist(positions(city.nodes, roads)[0])
    assert apart.min() > 0.02 * apart.max()


def test_a_node_without_coordinates_stands_among_its_neighbours(tmp_path):
    city = many_stations(tmp_path, 1)
    points, to_scale = positions(without_coordinates(city, [5]).nodes, city.roads)
    assert to_scale
    assert points - points[0] == pytest.approx(np.column_stack([city.nodes.x, city.nodes.y]))
