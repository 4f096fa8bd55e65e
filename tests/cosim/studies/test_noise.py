import numpy as np
import pandas as pd
import pytest

import cosim
from cosim.common.rows import one, where
from tests.cosim.studies.toys import GRID_TOWN, fork

ROUNDS, RUNS = 400, 2


@pytest.fixture(scope="module")
def noisy():
    flaws = {"station_noise_kwh": [80], "road_noise_veh_h": [0], "loss": [0.3], "delay_rounds": [0]}
    return cosim.study_noise(GRID_TOWN, **flaws, rounds=ROUNDS, replications=RUNS, workers=1)


@pytest.mark.parametrize(("noisy_tolls", "room_kwh"), [(False, 0), (True, 40)])
def test_the_mean_of_the_noise_shifts_binding_stations_only_if_surcharges_see_it(
    noisy, noisy_tolls, room_kwh
):
    rows = where(noisy.noise_stations, level=80, noisy_tolls=noisy_tolls, iterate="averaged")
    binding = rows[rows["equilibrium_surcharge_per_kwh"] > 0]
    assert binding["station"].tolist() == ["S3", "S6"]
    standard_error = 80 / np.sqrt(12 * RUNS * ROUNDS / 2)
    room = binding["limit_kwh"] - binding["expected_kwh"]
    assert room.to_numpy() == pytest.approx(room_kwh, abs=4.5 * standard_error)
    assert (binding["overload_probability"] < 0.45).all() == noisy_tolls


def test_lost_broadcasts_only_slow_it_down(noisy):
    errors = where(noisy.noise_measures, flaw="loss", iterate="last", measure="strategy_error")
    assert errors["level"].tolist() == [0, 0.3]
    assert errors["mean"].is_monotonic_increasing
    assert errors["mean"].max() < 1e-3


def test_perfect_information_gives_the_reference_odds_without_an_interval(noisy):
    row = one(noisy.noise_measures, level=0, iterate="last", measure="overloaded_stations")
    reference = pd.read_csv(GRID_TOWN / "expected/default/overload.csv")["overload_probability"].sum()
    assert row["low"] == row["mean"] == row["high"] == pytest.approx(reference, abs=1e-3)


def test_too_few_rounds_are_warned_of():
    none = dict.fromkeys(["station_noise_kwh", "road_noise_veh_h", "loss"], 0)
    with pytest.warns(cosim.CosimWarning, match="Even with perfect information"):
        cosim.study_noise(GRID_TOWN, **none, delay_rounds=1, rounds=3)


def test_seeds_differ(noisy):
    row = one(noisy.noise_measures, level=80, iterate="last", measure="load_error_kwh")
    assert row["high"] > row["mean"]


def test_the_history_holds_probabilities_of_two_drivers(noisy):
    totals = noisy.noise_history.groupby(["flaw", "noisy_tolls", "level", "driver", "round"])[
        "probability"
    ].sum()
    assert len(totals) == 4 * 2 * ROUNDS
    assert totals.to_numpy() == pytest.approx(1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"loss": [1]}, "loss must be"),
        ({"station_noise_kwh": [-1]}, "from 0 up"),
        ({"delay_rounds": [0.5]}, "delay_rounds must be a whole number"),
        ({"noise": "pink"}, "noise must be one of"),
        ({"rounds": 0}, "rounds must be"),
        ({"watch": ["nobody"]}, "'nobody'"),
        (
            dict.fromkeys(["station_noise_kwh", "road_noise_veh_h", "loss", "delay_rounds"], 0),
            "nothing to study",
        ),
    ],
)
def test_bad_arguments_are_named(tmp_path, arguments, message):
    with pytest.raises(cosim.InputError, match=message):
        cosim.study_noise(fork(tmp_path), **arguments)
