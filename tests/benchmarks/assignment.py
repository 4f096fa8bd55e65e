"""User equilibrium on Chicago Sketch, beside pytraf."""

import math
import time

from cosim.assignment.equilibrium import user_equilibrium
from scenarios.importers import read_network, read_trips
from tests.benchmarks.measure import Row
from tests.paths import shared

GAP = 1e-10


def assign_chicago_sketch():
    """On time alone, since pytraf's roads have no fixed cost. Reading the files counts on neither side."""
    import pytraf

    network = read_network(shared("data/tntp/Chicago-Sketch/ChicagoSketch_net.tntp"))
    trips = read_trips(shared("data/tntp/Chicago-Sketch/ChicagoSketch_trips.tntp"), network)
    roads = network.roads
    links = {
        "from_node": roads.tail,
        "to_node": roads.head,
        "free_flow_time": roads.free_flow_min,
        "capacity": roads.capacity_veh_h,
        "b": roads.bpr_scale,
        "power": roads.bpr_power,
    }
    peer_network = pytraf.Network.from_tables(links, is_centroid=~network.nodes.through)
    demand = {"origin": trips.origin, "destination": trips.destination, "flow": trips.volume}
    peer_demand = pytraf.Demand.from_table(peer_network, demand)

    user_equilibrium(network.nodes, roads, trips, gap=0.1)
    began = time.perf_counter()
    ours = user_equilibrium(network.nodes, roads, trips, gap=GAP)
    between = time.perf_counter()
    peer = peer_network.assign(peer_demand, gap=GAP, max_iter=2000)
    ended = time.perf_counter()
    assert peer.converged
    assert math.isclose(ours.objective, peer.diagnostics.objective, rel_tol=1e-9)
    return Row("assign, Chicago Sketch, gap 1e-10", between - began, "pytraf", ended - between, 1.0)
