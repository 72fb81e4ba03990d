"""A flow, taken apart into routes."""

from collections import defaultdict, deque
from collections.abc import Iterator

import numpy as np

from evsp._ext import Ints, largest_flow
from evsp.solver.bounds.edges import Edges
from evsp.solver.bounds.flow import Flow
from evsp.solver.budget import Budget, Work


def routes_of(edges: Edges, flow: Flow, budget: Budget) -> list[list[int]] | None:
    """Each depot in turn gets as many as can start and end there.

    Annealing gets rid of only part of the empty running that the others bring in.
    """
    if not flow.feasible:
        return None
    parts = _by_depot(edges, flow.edges, flow.amounts.astype(np.int32), budget)
    return [route for amounts in parts for route in _followed(edges, flow.edges, amounts)]


def _by_depot(edges: Edges, used: Ints, left: Ints, budget: Budget) -> Iterator[Ints]:
    """The largest part of the flow that leads from each depot back to it, and then the rest."""
    depots, size = edges.problem.depots, edges.vertices
    vertex = edges.meeting.astype(np.int32)  # all kinds share a depot's two vertices
    vertex[: edges.depots] = np.arange(edges.depots) % depots
    vertex[-edges.depots :] = vertex[: edges.depots] + size - depots
    tails, heads = vertex[edges.tail[used]], vertex[edges.head[used]]
    has_choice = depots > 1 and not edges.graphs[0].pairwise
    for depot in range(depots * has_choice):
        home = size - depots + depot
        part, steps = largest_flow(tails, heads, left, size, depot, home, budget.clock)
        budget.spend(Work.CUT, steps)
        yield part
        left = left - part
    yield left


def _followed(edges: Edges, used: Ints, amounts: Ints) -> list[list[int]]:
    """In order of time. On a timeline, the first to come leaves first."""
    tails, heads = edges.tail[used], edges.head[used]
    routes: list[list[int]] = []
    waiting: defaultdict[int, deque[list[int]]] = defaultdict(deque)
    order = np.lexsort((edges.trip[heads] < 0, tails, edges.next_trip[tails]))
    moves = np.column_stack([edges.meeting[tails], edges.meeting[heads], amounts])[order]
    for tail, head, amount in moves[amounts[order] > 0].tolist():
        if tail < edges.depots:
            routes += ([] for _ in range(amount))
            waiting[tail] += routes[-amount:]
        moving = [waiting[tail].popleft() for _ in range(amount)]
        if edges.trip[head] >= 0:
            moving[0].append(int(edges.trip[head]))
        waiting[head].extendleft(reversed(moving))
    return routes
