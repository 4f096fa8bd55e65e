"""Small OpenStreetMap files, on a grid of kilometres east and north of the block in `samples`."""

from xml.sax.saxutils import quoteattr

from tests.scenarios.importers.samples import KM_EAST, KM_NORTH


def at(east_km, north_km):
    return round(7 + east_km * KM_EAST, 7), round(50 + north_km * KM_NORTH, 7)


def _tags(tags):
    return "".join(f"<tag k={quoteattr(key)} v={quoteattr(text)}/>" for key, text in tags.items())


def node(name, east_km, north_km, tags=None):
    lon, lat = at(east_km, north_km)
    return f'<node id="{name}" lon="{lon}" lat="{lat}">{_tags(tags or {})}</node>'


def way(name, nodes, tags):
    members = "".join(f'<nd ref="{each}"/>' for each in nodes)
    return f'<way id="{name}">{members}{_tags(tags)}</way>'


def osm(*objects):
    return "\n".join(['<?xml version="1.0" encoding="UTF-8"?>', '<osm version="0.6">', *objects, "</osm>\n"])


STREET = {"highway": "residential", "maxspeed": "30"}
CHARGER = {"amenity": "charging_station"}
# A street bends around the block from 1 by 2 and 3 to 4, and a one-way road leads back. A lane leaves at 3.
TOWN = [
    *(node(name, *place) for name, place in enumerate([(0, 0), (1, 0), (1, 1), (0, 1), (2, 1), (3, 1)], 1)),
    node(7, 0.01, 0.9, CHARGER | {"name": "Höfe & Co", "capacity": "4", "socket:type2:output": "22 kW"}),
    way(10, [1, 2, 3, 4], STREET),
    way(11, [4, 1], {"highway": "primary", "oneway": "yes", "lanes": "2", "maxspeed": "60"}),
    way(12, [3, 5, 6, 99], STREET),
    way(13, [2, 4], {"highway": "steps"}),
    way(14, [1, 2, 3, 1], {"building": "yes"}),
]
