"""Both methods against answers from an interior-point solution of the KKT system."""

import numpy as np
import pandas as pd
import pytest

from cosim.equilibrium.options import SolveOptions
from cosim.equilibrium.solve import solve_hour
from tests.cosim.equilibrium.games import case, flows, reference_flows
from tests.paths import CASES

ANSWERS = [
    ("grid-town", "default", {}),
    ("grid-town", "no-limits", {"limits": False}),
    ("grid-town", "fixed-pricing", {"pricing": "fixed"}),
    ("grid-town", "wardrop", {"wardrop": True}),
    ("tight-roads", "default", {}),
    ("loops", "default", {}),
]


@pytest.mark.parametrize("method", ["best-response", "paper"])
@pytest.mark.parametrize(("name", "variant", "options"), ANSWERS)
def test_the_answer_is_matched(name, variant, options, method):
    game = case(name)
    found = solve_hour(game, SolveOptions(method, **options))
    folder = CASES / name / "expected" / variant
    stations = pd.read_csv(folder / "station_load.csv", index_col="station").loc[game.stations.ids]
    roads = pd.read_csv(folder / "road_flow.csv", index_col="road").loc[game.roads.ids]

    assert abs(flows(found.strategies) - reference_flows(game, folder)).max() < 1e-5
    for table, columns in (
        (roads, ("toll", "travel_min")),
        (stations, ("surcharge_per_kwh", "price_per_kwh")),
    ):
        for column in columns:
            np.testing.assert_allclose(getattr(found, column), table[column], rtol=0, atol=1e-5)
    np.testing.assert_allclose(found.expected_kwh, stations.expected_kwh, rtol=0, atol=0.01)
    np.testing.assert_allclose(found.flow_veh_h, roads.flow_veh_h, rtol=0, atol=0.01)
