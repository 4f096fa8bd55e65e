"""Damaged files give a sound result or our own error."""

import random
import re
import warnings

import numpy as np
import pytest

from scenarios import columns
from scenarios.errors import CosimWarning, InputError
from scenarios.importers import read_network, read_trips
from scenarios.importers.traffic import read_flows
from tests.scenarios.importers import samples

ODD = [
    *(
        "",
        "0",
        "-1",
        "-0",
        "nan",
        "inf",
        "1e308",
        "1e-320",
        "1e999",
        "9" * 400,
        "1.5",
        "1,5",
        "1_0",
        "٣",
        "²",
    ),
    *("~", ";", ":", "<", ">", '"', ",", "\n", "\r", "\t", " ", "\x00", "\x0c", "\u2028", "é", "&", "[", "|"),
    *("Origin", "origin 1", "<END OF METADATA>", "<FIRST THRU NODE> inf", "<NUMBER OF LINKS> x", "lanes"),
]


def damaged(text, rng):
    parts = re.findall(r"[\w.]+|\W", text)
    for _ in range(rng.choice((1, 1, 2, 5))):
        at = rng.randrange(len(parts))
        words = [index for index, part in enumerate(parts) if part[:1].isalnum()] or [at]
        match rng.randrange(6):
            case 0:
                parts.insert(at, rng.choice(ODD))
            case 1:
                parts[at : at + rng.randrange(1, 40)] = [""]
            case 2:
                parts[at:at] = parts[rng.randrange(len(parts)) :][:30]
            case 3:
                parts[at:] = [""]
            case _:
                parts[rng.choice(words)] = rng.choice(ODD)
    return "".join(parts)


def check_network(network):
    roads, size = network.roads, len(network.nodes)
    assert set(roads.tail) | set(roads.head) == set(range(size))
    assert all(column.bounds.hold(getattr(roads, name)).all() for name, column in columns.ROADS.items())
    assert np.isfinite([network.length, network.toll]).all()


def check_trips(trips):
    assert set(trips.origin) | set(trips.destination) <= set(range(4))
    assert (np.isfinite(trips.volume) & (trips.volume > 0)).all()


def check_amounts(values):
    assert (np.isfinite(values) & (values >= 0)).all()


def read_beside(name):
    return lambda path, _: check_network(read_network(path.with_name(name)))


READERS = {
    "Block_net.tntp": (samples.TNTP_NET, 500, read_beside("Block_net.tntp")),
    "Block_node.tntp": (samples.TNTP_NODES, 150, read_beside("Block_net.tntp")),
    "trips.tntp": (samples.TNTP_TRIPS, 400, lambda path, network: check_trips(read_trips(path, network))),
    "flow.tntp": (
        samples.TNTP_FLOWS,
        200,
        lambda path, network: check_amounts(read_flows(path, network, [])),
    ),
    "city.graphml": (samples.graphml(), 150, read_beside("city.graphml")),
    "link.csv": (samples.GMNS_LINKS, 80, read_beside("link.csv")),
}


def count_refusals(folder, name, text, tries, read_and_check):
    rng, refused = random.Random(name), 0
    for _ in range(tries):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", CosimWarning)
            try:
                read_and_check(samples.write(folder, name, damaged(text, rng)), rng)
            except InputError:
                refused += 1
    return refused


@pytest.mark.parametrize("name", READERS)
def test_damage_never_gives_a_traceback_or_a_nan(tmp_path, name):
    text, tries, read_and_check = READERS[name]
    network = read_network(samples.write_tntp(samples.write_gmns(tmp_path)))
    assert (
        0 < count_refusals(tmp_path, name, text, tries, lambda path, _: read_and_check(path, network)) < tries
    )
