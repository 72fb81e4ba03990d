"""The choice of graph, and what the bounds need to know about it."""

import numpy as np
from numpy.typing import NDArray

from evsp._ext.arcs import pairwise_graph
from evsp._ext.graph import Graph
from evsp._ext.timeline import timeline_graph, timeline_size
from evsp.errors import InputError
from evsp.solver.arrays import Ints
from evsp.solver.context import Context
from evsp.solver.pricing import Pricing

_LARGEST_GRAPH = 25_000_000  # arcs; about 5 GB
_LARGEST_TREE_GRAPH = 1_500_000  # where branching is only one of several things to try
_SMALL_GRAPH = 150_000


def pairwise_size(context: Context) -> int:
    """About how many arcs the pairwise graph has."""
    per_pair = min(4, 1 + context.connector.stations)
    return per_pair * context.trips * (context.trips // 2 + 2 * context.depots)


def full_graph(context: Context) -> Graph | None:
    """A graph that holds every route, or None if local search must do without one."""
    kind, pairs, lines = (
        context.options.graph,
        pairwise_size(context),
        timeline_size(context.connector),
    )
    if kind == "auto":
        compact = pairs > max(_SMALL_GRAPH, 3 * lines) and not context.options.sparsify
        kind = "timeline" if compact else "pairwise"
    size = lines if kind == "timeline" else pairs
    if size > _LARGEST_GRAPH:
        if (
            context.options.method == "auto"
            and context.options.local_search
            and context.record.routes
        ):
            return None
        raise InputError(
            f"the {kind} graph would have about {size:,} arcs, over the limit of "
            f"{_LARGEST_GRAPH:,}; method auto can still search such an instance without one"
        )
    if kind == "timeline":
        return timeline_graph(context.connector, context.clock)
    return graph_on(context, np.arange(context.trips))


def pairwise_for_tree(context: Context, pricing: Pricing) -> Pricing | None:
    """Branches name pairs of trips, which a timeline cannot tell apart."""
    if pricing.graph.pairwise:
        return pricing
    anytime = context.options.method == "auto" and context.options.regroup and context.record.routes
    if pairwise_size(context) > (_LARGEST_TREE_GRAPH if anytime else _LARGEST_GRAPH):
        return None
    graph = graph_on(context, np.arange(context.trips))
    return Pricing(context, graph, [all_arcs(graph)] * context.depots, context.trips)


def graph_on(context: Context, trips: NDArray[np.integer]) -> Graph:
    """The pairwise graph on some trips, ascending."""
    context.work += len(trips) ** 2 * 3e-7
    return pairwise_graph(context.connector, trips, context.clock, context.map)


def all_arcs(graph: Graph) -> Ints:
    return np.arange(len(graph), dtype=np.int32)


def cost_range(context: Context, graph: Graph) -> tuple[float, float]:
    """No route costs less than the first, and every schedule less than the second."""
    tail, head, cost, _ = graph.table()
    out, back = cost[tail < graph.depots], cost[head >= graph.vertices - graph.depots]
    if not len(out) or not len(back):
        return 0.0, context.unit
    between = cost[tail >= graph.depots].max()
    return float(out.min() + back.min()), context.trips * float(
        out.max() + 2 * between
    ) + context.unit
