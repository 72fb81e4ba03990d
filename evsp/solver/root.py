"""The linear relaxation of the whole problem."""

from collections.abc import Generator

import numpy as np

from evsp._ext.charging_plan import cheapest_plan
from evsp._ext.columns import Columns
from evsp.solver.arrays import Floats
from evsp.solver.ascent import Ascent
from evsp.solver.column_generation import Node, Snapshot
from evsp.solver.context import Context
from evsp.solver.demand import Demand
from evsp.solver.master import Start
from evsp.solver.pricing import Pricing


def solve_root(context: Context, pricing: Pricing, prizes: Floats) -> Generator[None, None, Node]:
    """Start from these prizes of the trips, and pause after each round."""
    record, options = context.record, context.options
    columns = _singletons(context) if options.singletons else Columns()
    if options.ascent:
        columns.extend(Columns(record.routes or ()))
    duals = np.concatenate([prizes, np.zeros(context.depots + 1)])
    start = Snapshot(pricing, Start(Demand.of(context), columns), duals, record.bound)
    if options.ascent:
        ascent = Ascent(context, start)
        # Timelines mean long routes, on which CLP is at its slowest.
        most = min(80, 3 * context.trips) + context.trips // (4 if pricing.graph.pairwise else 1)
        for _ in ascent.rounds(record.ceiling, step=0.02, most=most):
            record.raise_bound(ascent.bound)
            yield
        start = ascent.snapshot()
    node = Node(context, start)
    for _ in node.rounds(record.ceiling, box=0.05):
        record.raise_bound(node.bound)
        yield
    record.raise_bound(node.bound)
    if node.bound < record.ceiling:
        record.root_bound = min(node.bound, node.master.value)
        if (routes := node.schedule()) is not None:
            record.offer(routes)
    return node


def _singletons(context: Context) -> Columns:
    routes = []
    for trip in range(context.trips):
        context.clock.check()
        for depot in range(context.depots):
            if plan := cheapest_plan(context.connector, depot, [trip]):
                routes.append((depot, (trip,), plan[0]))
    return Columns(routes)
