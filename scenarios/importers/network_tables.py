"""A network as the tables of a new scenario."""

import numpy as np
import pandas as pd

from scenarios import columns
from scenarios.importers.network import Network


def node_table(network: Network) -> pd.DataFrame:
    nodes = network.nodes
    table = pd.DataFrame({"node": nodes.ids})
    if not np.isnan(nodes.x).all():
        across, up = ("lon", "lat") if nodes.geographic else ("x", "y")
        table[across], table[up] = nodes.x.round(7), nodes.y.round(7)
    return table if nodes.through.all() else table.assign(through=nodes.through)


def road_table(network: Network) -> pd.DataFrame:
    roads, node_ids = network.roads, network.nodes.ids
    table = pd.DataFrame({"road": roads.ids, "from": node_ids[roads.tail], "to": node_ids[roads.head]})
    for name in columns.ROADS:
        values = getattr(roads, name)
        table[name] = np.where(np.isinf(values), np.nan, values)
    return table.assign(geometry=roads.geometry) if any(roads.geometry) else table
