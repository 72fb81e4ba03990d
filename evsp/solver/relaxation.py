"""The flow relaxation, which ignores batteries and lets a route end at any depot.

It gives a bound, duals to start column generation from, and routes for local search to repair.
"""

from collections import defaultdict, deque
from dataclasses import dataclass

import numpy as np

from evsp._ext.flow import Simplex
from evsp._ext.graph import Graph
from evsp.solver.arrays import Floats, Ints
from evsp.solver.context import Context


@dataclass(frozen=True)
class Flow:
    bound: float
    prizes: Floats  # per trip; no route costs less than its trips' prizes
    routes: list[list[int]] | None  # None if even this problem has no solution


def solve_flow(context: Context, graph: Graph, arcs: Ints) -> Flow:
    tail, head, cost, _ = graph.table()
    tail, head, cost = tail[arcs], head[arcs], cost[arcs]
    # Of parallel arcs, which stand side by side, only the cheapest counts.
    firsts = np.flatnonzero(np.diff(tail.astype(np.int64) * graph.vertices + head, prepend=-1))
    tail, head = tail[firsts], head[firsts]
    cost = np.minimum.reduceat(cost, firsts) if len(firsts) else cost

    # Node 0 is every depot. A trip is two nodes: one takes a vehicle in, the other gives it out.
    trip_of = graph.trip_of_vertex
    inner = graph.vertices - 2 * graph.depots
    depots = np.zeros(graph.depots, dtype=np.int32)
    leaves = np.concatenate([depots, np.arange(1, inner + 1, dtype=np.int32), depots])
    enters = np.where(trip_of >= 0, inner + 1 + trip_of, leaves).astype(np.int32)
    giving, taking = leaves[trip_of >= 0], enters[trip_of >= 0]

    # The first tree is a star of arcs too dear to stay in use if there is any other way.
    nodes = np.arange(1, inner + 1 + context.trips, dtype=np.int32)
    outwards = nodes > inner
    amount = np.zeros(len(nodes) + len(cost), dtype=np.int32)
    amount[giving - 1] = amount[taking - 1] = 1
    simplex = Simplex(
        np.concatenate([np.where(outwards, 0, nodes), leaves[tail]]),
        np.concatenate([np.where(outwards, nodes, 0), enters[head]]),
        np.concatenate([np.full(len(nodes), context.record.ceiling), cost]),
        amount,
        np.arange(-1, len(nodes), dtype=np.int32),
    )
    tolerance = 1e-11 * context.typical_route
    potential = simplex.solve(tolerance, context.clock)
    context.work += len(cost) * len(nodes) ** 0.5 * 2e-8
    prizes = potential[taking] - potential[giving]

    used = amount[len(nodes) :] > 0
    feasible = not amount[: len(nodes)].any()
    routes = _routes(graph, tail[used], head[used]) if feasible else None
    # The potentials are feasible only up to rounding, which each arc of a schedule may gain from.
    slack = np.min(cost + potential[leaves[tail]] - potential[enters[head]], initial=0)
    slack -= 4 * np.spacing(abs(potential).max())
    return Flow(float(prizes.sum() + 3 * context.trips * slack), prizes, routes)


def _routes(graph: Graph, tails: Ints, heads: Ints) -> list[list[int]]:
    """Follow the flow in order of time. On a timeline, the first to come is the first to leave."""
    trip_of = graph.trip_of_vertex
    routes: list[list[int]] = []
    waiting: defaultdict[int, deque[list[int]]] = defaultdict(deque)
    order = np.lexsort((trip_of[heads] < 0, tails))
    for tail, head in zip(tails[order].tolist(), heads[order].tolist(), strict=True):
        if tail < graph.depots:
            routes.append([])
            waiting[tail].append(routes[-1])
        if trip_of[head] >= 0:
            route = waiting[tail].popleft()
            route.append(int(trip_of[head]))
            waiting[head].append(route)
        else:
            queue = waiting.pop(tail)
            queue.extend(waiting[head])
            waiting[head] = queue
    return routes
