"""User equilibrium on Chicago Sketch, beside pytraf."""

import math

from cosim.assignment.equilibrium import user_equilibrium
from scenarios.importers import read_network, read_trips
from tests.benchmarks.measure import Row, quickest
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

    user_equilibrium(network.nodes, roads, trips, gap=0.1)  # Loads the kernels.
    ours_s, ours = quickest(lambda: user_equilibrium(network.nodes, roads, trips, gap=GAP), rounds=2)
    peer_s, peer = quickest(lambda: peer_network.assign(peer_demand, gap=GAP, max_iter=2000), rounds=2)
    assert peer.converged
    assert math.isclose(ours.objective, peer.diagnostics.objective, rel_tol=1e-9)
    return Row("assign, Chicago Sketch, gap 1e-10", ours_s, "pytraf", peer_s)
