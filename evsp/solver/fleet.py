"""The least fleet, as a problem of its own: a vehicle costs 1, and driving nothing."""

import math
from dataclasses import replace

import numpy as np

from evsp.solver.best import Best
from evsp.solver.branch_and_price import BranchAndPrice
from evsp.solver.budget import Budget, Steps
from evsp.solver.heuristics import offer_recharged
from evsp.solver.network import Problem, Scale, from_each_depot, full_graph
from evsp.solver.options import Options
from evsp.solver.relaxation import EnergyBound

_STEP = 0.004  # vehicles; stands in for a drive's cost as the scale of the duals' steps


def prove_fleet(
    problem: Problem, energy: EnergyBound, options: Options, best: Best, budget: Budget
) -> Steps:
    """Raise the least fleet until it is the best schedule's, or is proved to be smaller."""
    free = np.where(problem.arrays.cost < math.inf, 0.0, math.inf)
    counting = problem.but(
        budget.clock,
        vehicle_cost=1.0,
        cost=free,
        line=0 * problem.arrays.line,
        station_cost=[0.0] * problem.stations,
    )
    fewest = Best(Scale(drive=_STEP, cheapest_route=1.0, whole=True), budget.clock)
    options = replace(options, method="auto", regroup=False)
    graph = full_graph(counting, options, budget)
    assert graph is not None
    fewest.scale.fit(graph)
    random, start = np.random.default_rng(options.seed), replace(energy.fleet_prices, bound=0.0)
    exact = BranchAndPrice(counting, from_each_depot(graph), options, fewest, budget, random)
    steps, finished = exact.steps(lambda: start), False
    while not finished and best.least_vehicles < min(best.vehicles, fewest.vehicles):
        fewest.offer(route._replace(cost=1.0) for route in best.routes or ())
        finished = next(steps, True) is not None
        best.raise_fleet(fewest.bound)
        if fewest.vehicles < best.vehicles:
            offer_recharged(problem, fewest.routes or (), best)
        yield
