"""The choice of graph."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evsp._ext import Graph, Ints, pairwise_graph, timeline_graph, timeline_size, with_plugs
from evsp.errors import InputError
from evsp.solver.budget import Budget, Work
from evsp.solver.network.problem import NEVER, Problem
from evsp.solver.options import Options

_LARGEST_GRAPH = 25_000_000  # arcs; about 5 GB
_LARGEST_TREE_GRAPH = 1_500_000  # where branching is only one of several things to try
_SMALL_GRAPH = 150_000  # arcs; up to here, a timeline saves too little
_SAVING = 3  # times fewer arcs, at which a timeline makes up for having no working graph
_ARCS_PER_SLOT = 5  # along and between the three chains
_ARCS_PER_PAIR = 4  # of trips; dominance leaves about so many, however many stations there are


class DepotGraph(NamedTuple):
    """Routes to be priced: those from a depot along some arcs of a graph."""

    graph: Graph
    depot: int
    arcs: Ints


def from_each_depot(graph: Graph, arcs: Ints | None = None) -> list[DepotGraph]:
    arcs = all_arcs(graph) if arcs is None else arcs
    return [DepotGraph(graph, depot, arcs) for depot in range(graph.depots)]


def all_arcs(graph: Graph) -> Ints:
    return np.arange(len(graph), dtype=np.int32)


def full_graph(
    problem: Problem, options: Options, budget: Budget, *, optional: bool = False
) -> Graph | None:
    """A graph that holds every route. If that is too large: None where it is `optional`."""
    kind, pairs, lines = options.graph, _pairwise_size(problem), _timeline_size(problem)
    if kind == "auto":
        compact = pairs > max(_SMALL_GRAPH, _SAVING * lines) and not options.sparsify
        kind = "timeline" if compact else "pairwise"
    size = lines if kind == "timeline" else pairs
    if size > _LARGEST_GRAPH:
        if optional:
            return None
        raise InputError(
            f"the {kind} graph would have about {size:,} arcs, over the limit of "
            f"{_LARGEST_GRAPH:,}; method auto can still search such an instance without one"
            + (", and a longer slot makes it smaller" if problem.slots else "")
        )
    if kind == "timeline":
        return with_plugs(timeline_graph(problem.connector, budget.clock), budget.clock)
    return graph_on(problem, np.arange(problem.trips), budget)


def graph_for_tree(problem: Problem, budget: Budget, *, optional: bool) -> Graph | None:
    """The pairwise graph, if it fits: branches name pairs of trips, which timelines cannot."""
    if _pairwise_size(problem) > (_LARGEST_TREE_GRAPH if optional else _LARGEST_GRAPH):
        return None
    return graph_on(problem, np.arange(problem.trips), budget)


def graph_on(problem: Problem, trips: NDArray[np.integer], budget: Budget) -> Graph:
    """The pairwise graph on some trips, ascending."""
    budget.spend(Work.GRAPH, len(trips) * (len(trips) + problem.slots))
    graph = pairwise_graph(problem.connector, trips, budget.clock, budget.map)
    return with_plugs(graph, budget.clock)


def _pairwise_size(problem: Problem) -> int:
    arrays, per_pair = problem.arrays, min(_ARCS_PER_PAIR, 1 + problem.stations)
    per_pair += 2 * sum(map(bool, arrays.station_slots))
    # A stay after a trip, or before it, has half the day's slots on average.
    stays = 1 + int(np.count_nonzero(arrays.tail_time[problem.trips :] > -NEVER))
    per_trip = per_pair * (problem.trips // 2 + 2 * problem.depots)
    return problem.trips * (per_trip + stays * _ARCS_PER_SLOT * problem.slots // 2)


def _timeline_size(problem: Problem) -> int:
    arrays, connector = problem.arrays, problem.connector
    size = timeline_size(connector) + _ARCS_PER_SLOT * problem.slots * (connector.groups + 1)
    rests = float(arrays.layover.sum())  # each trip has slots of its own for these
    for slot, slots in zip(arrays.station_slot, arrays.station_slots, strict=True):
        if slots:
            own = min(rests / slot, problem.trips * len(slots)) + 2 * problem.trips
            size += int(_ARCS_PER_SLOT * own)
    return size
