"""The slow, obvious twin of the solver's kernels: a best response as a dense programme for Clarabel.

It is written from the model's equations and shares no code with the solver.
"""

import clarabel
import numpy as np
from scipy import sparse

GAP = 1e-12  # Relative, in the objective.


def costs(game, row, flow, load, toll, surcharge, pricing="variable", wardrop=False):
    """The marginal cost of each arc as `constant + rate * x`."""
    roads, stations, fleet = game.roads, game.stations, game.fleet
    omega, q = fleet.value_of_time[row], fleet.energy_kwh[row]
    a, theta, b, xi = roads.free_flow_min / 60, roads.bpr_scale, roads.capacity_veh_h, roads.bpr_power
    time = a * (1 + theta * (flow / b) ** xi)
    time_slope = a * theta * xi * (flow / b) ** xi / np.where(flow > 0, flow, 1)
    price_slope = stations.price_per_kwh / stations.supply_kwh * (pricing == "variable")
    price = stations.base_price_per_kwh + (
        price_slope * load if pricing == "variable" else stations.price_per_kwh
    )
    alpha = fleet.route_habit[row] * np.ones(len(roads))
    if game.habit_per == "minute":
        alpha *= np.where(a > 0, 60 * a, 0.01)
    beta = fleet.station_habit[row]
    usual_roads = np.isin(np.arange(len(roads)), fleet.usual_route[row])
    usual_station = np.arange(len(stations)) == fleet.usual_station[row]
    constant = np.r_[
        omega * time + toll - alpha * usual_roads,
        q * (price + surcharge) + stations.fee - beta * usual_station,
    ]
    own = 0 if wardrop else 1
    return constant, np.r_[alpha + own * omega * time_slope, beta + own * q * q * price_slope]


def strategy_set(game, row):
    """`incidence @ x = supply` and `0 <= x <= upper`."""
    roads, origin = game.roads, game.fleet.origin[row]
    arcs = np.arange(len(roads) + len(game.stations))
    incidence = np.zeros((len(game.nodes), len(arcs)))
    np.add.at(incidence, (np.r_[roads.tail, game.stations.node], arcs), 1)
    np.add.at(incidence, (roads.head, arcs[: len(roads)]), -1)
    through = game.nodes.through
    passable = (through[roads.tail] | (roads.tail == origin)) & (through[roads.head] | (roads.head != origin))
    upper = np.r_[
        passable & roads.open, game.fleet.allowed_sets[game.fleet.allowed_set[row]] & game.stations.open
    ]
    return incidence, 1.0 * (np.arange(len(game.nodes)) == origin), 1.0 * upper


def cheapest_flow(game, row, constant, rate):
    """Minimize Σ constant x + rate x² / 2 over a driver's strategies."""
    incidence, supply, upper = strategy_set(game, row)
    usable = upper > 0
    identity = np.eye(usable.sum())
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.static_regularization_constant = 1e-10
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = GAP
    solution = clarabel.DefaultSolver(
        sparse.csc_matrix(np.diag(rate[usable])),
        constant[usable],
        sparse.csc_matrix(np.vstack((incidence[:, usable], -identity, identity))),
        np.r_[supply, np.zeros(len(identity)), np.ones(len(identity))],
        [clarabel.ZeroConeT(len(supply)), clarabel.NonnegativeConeT(2 * len(identity))],
        settings,
    ).solve()
    assert "Solved" in str(solution.status)
    flow = np.zeros(len(upper))
    flow[usable] = solution.x
    return flow


def best_responses(game, flows, toll, surcharge, **variant):
    """Every driver's best response to the loads of these dense flows, and how far Clarabel's can be off.

    An objective within G of the least puts a probability with curvature h within √(2 G / h) of its own best.
    """
    roads, fleet = len(game.roads), game.fleet
    flow = game.roads.background_veh_h + fleet.count @ flows[:, :roads]
    load = (fleet.count * fleet.energy_kwh) @ flows[:, roads:]
    models = [costs(game, row, flow, load, toll, surcharge, **variant) for row in range(len(fleet))]
    answers = np.array([cheapest_flow(game, row, *model) for row, model in enumerate(models)])
    constant, rate = np.moveaxis(models, 1, 0)
    objective = abs(constant * answers + rate * answers**2 / 2).sum(axis=1, keepdims=True)
    return answers, np.sqrt(2 * GAP * (1 + objective) / rate)


def one_programme(game, gap=1e-8):
    """With one value of time and power one, the whole game is a sparse QP. Returns a function that solves it.

    The unknowns are all drivers' flows, and then the drivers' load on each arc.
    """
    roads, stations, fleet = game.roads, game.stations, game.fleet
    assert np.ptp(fleet.value_of_time) == 0 and (roads.bpr_power == 1).all() and (fleet.count == 1).all()
    rows, arcs = range(len(fleet)), len(roads) + len(stations)
    nothing = np.zeros(len(stations))
    constant, rate = zip(
        *(costs(game, row, roads.background_veh_h, nothing, 0, nothing) for row in rows), strict=True
    )
    incidence, supply, upper = zip(*(strategy_set(game, row) for row in rows), strict=True)
    time_slope = roads.free_flow_min / 60 * roads.bpr_scale / roads.capacity_veh_h
    crowding = np.r_[fleet.value_of_time[0] * time_slope, stations.price_per_kwh / stations.supply_kwh]
    sums = sparse.hstack(
        [sparse.diags_array(np.r_[np.ones(len(roads)), nothing + q]) for q in fleet.energy_kwh]
    )
    each, loads = sparse.eye_array(len(fleet) * arcs), sparse.eye_array(arcs)
    balance = sparse.block_diag([sparse.csr_array(matrix) for matrix in incidence])
    groups = np.zeros((len(game.groups), arcs))
    for group in range(len(groups)):
        groups[group, len(roads) + game.groups.stations[group]] = 1
    constraints = sparse.block_array(
        [[balance, None], [sums, -loads], [-each, None], [each, None], [None, loads], [None, groups]]
    )
    room = np.r_[roads.limit_veh_h - roads.background_veh_h, stations.limit_kwh, game.groups.limit_kwh]
    equalities = balance.shape[0] + arcs
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = gap
    programme = (
        sparse.csc_matrix(sparse.diags_array(np.concatenate((*rate, crowding)))),
        np.concatenate((*constant, np.zeros(arcs))),
        sparse.csc_matrix(constraints),
        np.concatenate((*supply, np.zeros(arcs + each.shape[0]), *upper, room)),
        [clarabel.ZeroConeT(equalities), clarabel.NonnegativeConeT(constraints.shape[0] - equalities)],
        settings,
    )
    return lambda: np.reshape(clarabel.DefaultSolver(*programme).solve().x[:-arcs], (len(fleet), arcs))
