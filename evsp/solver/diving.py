"""Diving: fix the routes that the relaxation likes best, solve it again, until it is whole."""

from collections.abc import Generator
from dataclasses import replace

import numpy as np

from evsp._ext.restriction import Restriction
from evsp.solver.column_generation import Node, Snapshot
from evsp.solver.context import Context
from evsp.solver.master import ZERO
from evsp.solver.record import Column, Incumbent, total_cost

# In the context's units.
_SLACK = 0.03  # left in each relaxation, where there is a box to stop early in
_JUMP = 3.0  # a step that costs more than this has probably lost a vehicle

_SHRINK = 0.25  # the master is rebuilt once this share of its rows is served


def dive(
    context: Context, start: Snapshot, incumbent: Incumbent, retreats: int
) -> Generator[None, None, None]:
    """Offer the incumbent a schedule from below `start`, pausing after each step.

    Up to `retreats` steps that cost too much are taken back, for the next best route.
    """
    options = context.options
    fixed: list[Column] = []
    node = Node(context, start)
    slack = _SLACK * context.unit if options.stabilisation == "box" else 0
    depth, room = 0, incumbent.cutoff  # what the trips that are left may cost
    solved = node.solve(room, slack)
    while solved and (rest := node.schedule()) is None:
        yield
        node.master.trim(2 * int(node.master.demand.lower.sum()))
        ranked, whole = _by_value(node)
        before, value = node.snapshot(), node.master.value
        if depth < (options.strong_dive_depth or 0) and options.strong_dive_candidates:
            trials = [
                (Node(context, before), [r]) for r in ranked[: options.strong_dive_candidates]
            ]
            for trial, chosen in trials:
                _fix(trial, chosen, room, slack)
            node, chosen = min(trials, key=lambda trial: trial[0].bound + total_cost(trial[1]))
        else:
            # Fixing a whole route changes nothing, so single steps take all of those at once.
            most = whole + 1 if options.dive_routes == 1 else options.dive_routes or 1
            chosen = _disjoint(ranked, most)
            while len(ranked) > whole + 1 and retreats:
                if _fix(node, chosen, min(room, value + _JUMP * context.unit), slack):
                    break
                del ranked[whole]
                node, chosen = Node(context, before), _disjoint(ranked, most)
                retreats -= 1
            else:
                _fix(node, chosen, room, slack)
        fixed += chosen
        depth, room = depth + 1, room - total_cost(chosen)
        solved = node.bound < room
        if solved and node.master.demand.served_share(context) > _SHRINK:
            node = Node(context, replace(node.snapshot(), master=node.master.shrunk()))
            solved = node.solve(room, slack)
    if solved and rest is not None:
        incumbent.offer(fixed + rest)


def _by_value(node: Node) -> tuple[list[Column], int]:
    """The routes in use, largest value first and ties at random; and how many are whole."""
    values = node.master.values
    used = node.context.random.permutation(np.flatnonzero(values > ZERO))
    order = used[np.argsort(-np.round(values[used], 6), kind="stable")]
    return [node.master.columns[k] for k in order], int(np.count_nonzero(values > 1 - ZERO / 2))


def _disjoint(ranked: list[Column], most: int) -> list[Column]:
    chosen: list[Column] = []
    served: set[int] = set()
    for route in ranked:
        if len(chosen) < most and served.isdisjoint(route[1]):
            chosen.append(route)
            served.update(route[1])
    return chosen


def _fix(node: Node, routes: list[Column], room: float, slack: float) -> bool:
    """Take the routes out of the node's problem and solve it. Return whether it fits in `room`."""
    context, master = node.context, node.master
    context.record.counts["nodes"] += 1
    trips = [trip for route in routes for trip in route[1]]
    node.restrict(Restriction(context.depots, context.trips).close(range(context.depots), trips))
    master.set_demand(master.demand.after(context, routes))
    node.bound = node.bound - total_cost(routes) if master.demand.upper.min() >= 0 else np.inf
    return node.solve(room - total_cost(routes), slack)
