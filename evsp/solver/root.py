"""The linear relaxation of the whole problem."""

import math
from collections.abc import Generator
from dataclasses import replace

import numpy as np

from evsp._ext.charging_plan import cheapest_plan
from evsp._ext.columns import Columns
from evsp.solver.ascent import Ascent
from evsp.solver.column_generation import Node, Snapshot
from evsp.solver.context import SMALL, Context
from evsp.solver.demand import Demand
from evsp.solver.master import Start
from evsp.solver.pricing import Pricing
from evsp.solver.relaxation import Prices


def solve_root(context: Context, pricing: Pricing, prices: Prices) -> Generator[None, None, Node]:
    """Pause after each round. The fleet is held at the least that the prices assume."""
    record, options = context.record, context.options
    columns = _singletons(context) if options.singletons else Columns()
    duals = np.concatenate([prices.prizes, np.zeros(context.depots), [prices.vehicle_prize]])
    demand = Demand.of(context).with_bounds([-1], prices.fleet, math.inf)
    start = Snapshot(pricing, Start(demand, columns), duals, prices.bound)
    if options.ascent:
        start = yield from _ascend(context, start)
    node = Node(context, start)
    for _ in node.rounds(record.ceiling, box=0.05):
        record.raise_bound(node.bound)
        yield
    record.raise_bound(node.bound)
    if node.bound < record.ceiling:
        if node.master.values.sum() > prices.fleet + 1e-6:
            record.root_bound = min(node.bound, node.master.value)
        if (routes := node.schedule()) is not None:
            record.offer(routes)
    return node


def _ascend(context: Context, start: Snapshot) -> Generator[None, None, Snapshot]:
    """A better start for the exact master."""
    pricing, columns = start.graph_pricing.fork(), Columns()
    columns.extend(start.master.columns)
    columns.extend(Columns(context.record.routes or ()))
    master = replace(start.master, columns=columns)
    ascent = Ascent(
        context, replace(start, pricing=pricing, master=master, duals=start.duals.copy())
    )
    # Timelines mean long routes, on which CLP is at its slowest.
    most = min(80, 3 * context.trips) + context.trips // (4 if pricing.graph.pairwise else 1)
    for _ in ascent.rounds(context.record.ceiling, step=0.02, most=most):
        context.record.raise_bound(ascent.bound)
        yield
        # The ascent saves pivots at the price of more rounds. Here, rounds are the dearer.
        if pricing.is_crowded and context.trips <= SMALL:
            return start
    return ascent.snapshot()


def _singletons(context: Context) -> Columns:
    routes = []
    for trip in range(context.trips):
        context.clock.check()
        for depot in range(context.depots):
            if plan := cheapest_plan(context.connector, depot, [trip]):
                routes.append((depot, (trip,), plan[0]))
    return Columns(routes)
