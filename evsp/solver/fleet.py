"""The least fleet, as a problem of its own: a vehicle costs 1, and driving nothing."""

import copy
import math
from dataclasses import replace

import numpy as np

from evsp.solver.arrays import Floats
from evsp.solver.context import Context
from evsp.solver.exact import branch_and_price
from evsp.solver.graph import all_arcs, cost_range, full_graph
from evsp.solver.local_search import offer
from evsp.solver.pricing import Pricing
from evsp.solver.record import Record, Steps
from evsp.solver.relaxation import Prices

_STEP = 0.004  # vehicles; stands in for a drive's cost as the scale of the duals' steps


def prove_fleet(context: Context, prizes: Floats) -> Steps:
    """Raise the least fleet until it is the best schedule's, or is proved to be smaller.

    `prizes` are in vehicles, and no route earns more than 1.
    """
    record, counting = context.record, _counting(context)
    graph = full_graph(counting)
    if graph is None:
        return
    counting.cheapest_route, counting.record.ceiling = cost_range(counting, graph)
    pricing = Pricing(counting, graph, [all_arcs(graph)] * context.depots, context.trips)
    steps = branch_and_price(counting, pricing, lambda: Prices(0.0, prizes, 0.0, 0))
    finished = False
    while not finished and record.least_vehicles < min(record.vehicles, counting.record.vehicles):
        counting.record.offer((depot, trips, 1.0) for depot, trips, _ in record.routes or ())
        finished = next(steps, True) is not None
        context.work, counting.work = context.work + counting.work, 0.0
        record.raise_fleet(counting.record.bound)
        if counting.record.vehicles < record.vehicles:
            offer(context, (route[:2] for route in counting.record.routes or ()))
        yield


def _counting(context: Context) -> Context:
    arrays = copy.copy(context.arrays)
    arrays.vehicle_cost, arrays.cost = 1.0, np.where(arrays.cost < math.inf, 0.0, math.inf)
    record = Record(context.clock, None, gap=0.0)
    record.whole_costs, record.counts = True, context.record.counts
    counting = Context(arrays, replace(context.options, method="auto", regroup=False), record, None)
    counting.typical_drive = _STEP
    return counting
