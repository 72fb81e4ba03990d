"""The whole method, from the first schedule to the proof.

Long tasks are generators that pause after each step, so that they can take turns.
"""

import math

import numpy as np

from evsp.solver.context import Context
from evsp.solver.energy import EnergyBound
from evsp.solver.exact import branch_and_price
from evsp.solver.graph import all_arcs, cost_range, full_graph
from evsp.solver.infeasibility import unservable_trips
from evsp.solver.local_search import LocalSearch, first_schedule
from evsp.solver.plan import Plan
from evsp.solver.pricing import Pricing
from evsp.solver.relaxation import Edges, Prices
from evsp.solver.sparsify import sparse_arcs
from evsp.solver.turns import until_good_enough


def search(context: Context) -> None:
    record, options, arrays = context.record, context.options, context.arrays
    record.least_vehicles = arrays.most_trips_at_once()
    record.bound = record.least_vehicles * arrays.vehicle_cost
    record.enter("first schedule")
    first_schedule(context)

    record.enter("graph")
    graph = full_graph(context)
    if graph is None:
        until_good_enough(context, LocalSearch(context, None).runs())
        return
    context.cheapest_route, record.ceiling = cost_range(context, graph)
    if record.routes is None:
        record.explanation = unservable_trips(context, graph)
        if record.explanation or record.least_vehicles > arrays.limits.sum():
            record.raise_bound(math.inf)
            return
    arcs = sparse_arcs(context, graph) if options.sparsify else all_arcs(graph)
    record.counts["arcs"] = len(arcs)
    pricing = Pricing(context, graph, [arcs] * context.depots, context.trips)

    anneal = options.local_search and options.method in ("auto", "dive")
    if not (options.ascent or options.stabilisation == "box" or options.energy_bound or anneal):
        nothing = Prices(record.bound, np.zeros(context.trips), 0.0, 0)
        until_good_enough(context, branch_and_price(context, pricing, lambda: nothing))
        return
    record.enter("flow")
    with context.meanwhile(pricing.full_networks):
        energy = EnergyBound(context, Edges(graph, arcs))
    Plan(context, pricing, energy).carry_out(anneal=bool(anneal))
