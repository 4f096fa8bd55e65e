import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import binom

import cosim
from cosim.equilibrium.certificate import certify_hour
from cosim.equilibrium.options import SolveOptions
from cosim.equilibrium.risk import RiskOutOfReach, solve_with_risk
from realization.odds import overloaded, road_odds, station_odds
from realization.routes import decompose
from realization.sampling import Sampler
from tests.cosim.planning.towns import fork
from tests.paths import CASES

OPTIONS = SolveOptions()


def assert_just_safe(game, safe, risk):
    """No place is above the risk, each one with a margin is close to it, and the checker agrees."""
    solved = safe.equilibrium
    for odds, margin, toll in (
        (station_odds(game, solved.strategies), safe.station_margin_kwh, solved.surcharge_per_kwh),
        (road_odds(game, solved.strategies), safe.road_margin_veh_h, solved.toll),
    ):
        at_most = odds.probability + odds.error_bound
        assert (at_most <= risk).all()
        assert (at_most[margin > 0] >= 0.98 * risk).all()
        assert (toll[margin > 0] > 0).all()
    certificate = certify_hour(solved.game, OPTIONS, solved.strategies, solved.toll, solved.surcharge_per_kwh)
    assert certificate.residual <= OPTIONS.tol


@pytest.mark.parametrize("risk", [0.1, 0.05])
@pytest.mark.parametrize("case", ["grid-town", "tight-roads"])
def test_the_risk_is_just_kept_and_sampling_agrees(case, risk):
    game, draws = cosim.load(CASES / case).at(20), 2000
    safe = solve_with_risk(game, OPTIONS, risk)
    assert_just_safe(game, safe, risk)
    strategies = safe.equilibrium.strategies
    stations, roads = station_odds(game, strategies), road_odds(game, strategies)
    assert stations.probability[safe.equilibrium.surcharge_per_kwh > 0] == pytest.approx(risk, abs=0.002)
    assert safe.road_margin_veh_h.any() == (case == "tight-roads")

    sampler = Sampler(decompose(game, strategies, warn=False), seed=1)
    loads = np.hstack(sampler.loads(range(draws)))
    seen = overloaded(loads, np.r_[game.stations.limit_kwh, game.roads.limit_veh_h]).sum(axis=0)
    low, high = binom.interval(0.9999, draws, np.r_[stations.probability, roads.probability])
    assert ((low <= seen) & (seen <= high)).all()


def test_every_hour_of_savannah_keeps_a_risk():
    city, start = cosim.load("savannah"), None
    for hour in city.hours:
        safe = solve_with_risk(city.at(hour), OPTIONS, 0.25, start=start)
        assert_just_safe(city.at(hour), safe, 0.25)
        start = safe.equilibrium


@pytest.mark.parametrize("drivers", [1, 2, 3, 5, 8])
def test_few_drivers_keep_a_risk(drivers):
    game = cosim.load(CASES / "grid-town").at(20)
    limit_kwh = np.r_[np.inf, np.full(5, 25.0 + 8 * drivers)]
    game = replace(
        game, fleet=game.fleet.take(np.arange(drivers)), stations=replace(game.stations, limit_kwh=limit_kwh)
    )
    safe = solve_with_risk(game, OPTIONS, 0.02)
    assert safe.station_margin_kwh.any()
    assert_just_safe(game, safe, 0.02)


def test_the_margin_and_its_cost_follow_from_the_binomial(tmp_path):
    game = fork(tmp_path, {"limit_kwh": 500}, {}, [{"driver": "all", "count": 100}]).at(8)
    safe = solve_with_risk(game, OPTIONS, 0.05)
    most, least = (brentq(lambda p, r=r: binom.sf(50, 100, p) - r, 0.1, 0.5) for r in (0.05, 0.0495))
    margin_kwh = safe.station_margin_kwh[0]
    assert 500 - 1000 * most - 1e-3 <= margin_kwh <= 500 - 1000 * least + 1e-3
    assert safe.cost["time"] == pytest.approx(margin_kwh / 10, abs=1e-3)  # A minute for each who goes far.


def test_an_equilibrium_that_is_safe_already_gets_no_margin():
    safe = solve_with_risk(cosim.load(CASES / "grid-town").at(20), OPTIONS, 0.6)
    assert not safe.station_margin_kwh.any()
    assert not any(safe.cost.values())


def two_tight_hours(folder):
    fleet = [{"driver": "all", "count": 90}, {"driver": "all", "count": 96, "hour": 9}]
    return fork(folder, {"limit_kwh": 500}, {"limit_kwh": 500}, fleet)


def test_a_risk_out_of_reach_names_the_lowest_one_which_can_be_kept(tmp_path):
    game = two_tight_hours(tmp_path).at(8)
    with pytest.raises(
        cosim.InfeasibleError, match=r"0\.01 is out of reach.*station near, station far"
    ) as raised:
        solve_with_risk(game, OPTIONS, 0.01)
    refusal, even_split = raised.value, binom.sf(50, 90, 0.5)
    assert even_split <= refusal.lowest <= 1.05 * even_split
    assert f"is {refusal.lowest}," in str(pickle.loads(pickle.dumps(refusal)))
    assert_just_safe(game, solve_with_risk(game, OPTIONS, refusal.lowest), refusal.lowest)


def test_the_lowest_risk_of_a_day_is_that_of_its_hardest_hour(tmp_path):
    city = two_tight_hours(tmp_path)
    with pytest.raises(RiskOutOfReach) as raised:
        solve_with_risk(city.at(8), OPTIONS, 0.01)
    hardest = raised.value.over([city.at(9)], OPTIONS)
    assert (hardest.hour, hardest.risk) == (9, 0.01)
    assert hardest.lowest == pytest.approx(binom.sf(50, 96, 0.5), rel=0.05)


def test_an_hour_that_is_infeasible_anyway_says_so():
    with pytest.raises(cosim.InfeasibleError, match="S3") as raised:
        solve_with_risk(cosim.load(CASES / "overbooked").at(20), OPTIONS, 0.1)
    assert not isinstance(raised.value, RiskOutOfReach)


@pytest.mark.parametrize(("risk", "limits"), [(0, True), (5, True), (np.nan, True), (0.1, False)])
def test_a_meaningless_risk_is_refused(risk, limits):
    with pytest.raises(cosim.InputError, match="risk"):
        solve_with_risk(cosim.load(CASES / "grid-town").at(20), SolveOptions(limits=limits), risk)


def test_a_day_out_of_reach_names_a_risk_that_every_hour_can_keep():
    savannah = cosim.load("savannah")
    evening = replace(
        savannah, fleet=savannah.fleet.take(np.flatnonzero(np.isin(savannah.fleet.hour, [17, 18])))
    )
    with pytest.raises(cosim.InfeasibleError, match="Hour 18") as refusal:
        cosim.solve(evening, risk=1e-4)
    assert len(cosim.solve(evening, risk=refusal.value.lowest).summary["hours"]) == 2
