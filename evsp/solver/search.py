"""The whole method, from the first schedule to the proof.

Long tasks are generators that pause after each step, so that they can take turns.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from evsp.solver.arrays import Floats
from evsp.solver.branching import fleet_split, take
from evsp.solver.column_generation import Node, Snapshot
from evsp.solver.context import Context
from evsp.solver.diving import dive
from evsp.solver.graph import all_arcs, cost_range, full_graph, pairwise_for_tree
from evsp.solver.improve import Regrouping
from evsp.solver.infeasibility import unservable_trips
from evsp.solver.local_search import LocalSearch, first_schedule
from evsp.solver.pricing import Pricing
from evsp.solver.relaxation import solve_flow
from evsp.solver.root import solve_root
from evsp.solver.sparsify import sparse_arcs
from evsp.solver.tree import Tree

_DIVE_ARCS = 100  # per trip, for a single depot
_SMALL = 150  # trips; the tree needs little help with these


def search(context: Context) -> None:
    record, options, arrays = context.record, context.options, context.arrays
    record.bound = arrays.most_trips_at_once() * arrays.vehicle_cost
    record.enter("first schedule")
    first_schedule(context)

    record.enter("graph")
    graph = full_graph(context)
    if graph is None:
        _only_local_search(context)
        return
    context.cheapest_route, record.ceiling = cost_range(context, graph)
    if record.routes is None:
        record.explanation = unservable_trips(context, graph)
        if record.explanation or arrays.most_trips_at_once() > arrays.limits.sum():
            record.raise_bound(math.inf)
            return
    arcs = sparse_arcs(context, graph) if options.sparsify else all_arcs(graph)
    record.counts["arcs"] = len(arcs)

    pricing = Pricing(context, graph, [arcs] * context.depots, context.trips)
    prizes, local = np.zeros(context.trips), None
    anneal = options.local_search and options.method in ("auto", "dive")
    if options.ascent or options.stabilisation == "box" or anneal:
        record.enter("flow")
        with context.meanwhile(pricing.full_networks):
            flow = solve_flow(context, graph, arcs)
        record.raise_bound(flow.bound)
        prizes, local = flow.prizes, LocalSearch(context, flow.routes) if anneal else None

    for _ in _column_generation(context, pricing, prizes):
        if local and local.is_due():
            local.run()
        if record.settled or (record.good_enough and options.method != "root"):
            break
    if record.proved and record.root_bound is None:
        record.root_bound = record.bound  # it lies between this bound and the schedule's cost


def _only_local_search(context: Context) -> None:
    local = LocalSearch(context, None)
    while not context.record.good_enough:
        local.run()


def _column_generation(context: Context, pricing: Pricing, prizes: Floats) -> Iterator[None]:
    record, options = context.record, context.options
    yield
    root = yield from record.during("root", solve_root(context, pricing, prizes))
    yield
    if options.method == "root":
        return
    start = root.snapshot()
    regrouping = None
    if options.method != "branch-and-price" or options.tree_dives:
        record.enter("dive")
        guide, values = _guide(context, root)
        yield from record.during("dive", dive(context, guide, record, options.dive_retreats or 0))
        if options.method == "auto" and options.regroup:
            regrouping = Regrouping(context, guide, values)
    if options.method != "dive":
        yield from _close_gap(context, start, regrouping)


def _guide(context: Context, root: Node) -> tuple[Snapshot, Floats]:
    """Where heuristics start: the root with a whole fleet and its most promising arcs."""
    if not context.options.working_graph:
        return root.snapshot(), root.master.values
    if by_fleet := fleet_split(root):
        rounded = Node(context, root.snapshot())
        take(rounded, by_fleet[0])
        if rounded.solve(context.record.cutoff):
            root = rounded
    guide, most = root.snapshot(), _DIVE_ARCS * context.trips / context.depots**0.5
    pricing = guide.graph_pricing
    if root.best_round and pricing.graph.pairwise and pricing.size > most * context.depots:
        pricing.narrow(root.best_round, context.unit, most)
    return guide, root.master.values


def _close_gap(context: Context, root: Snapshot, regrouping: Regrouping | None) -> Iterator[None]:
    """The tree and regrouping take turns, until the tree is done."""
    record, tree = context.record, None
    if pricing := pairwise_for_tree(context, root.graph_pricing):
        tree = Tree(context, replace(root, pricing=pricing), record, first_dive=6)
    first_bound = root.bound
    # The tree's first node passes over every arc, and is paid for in advance.
    credit = -1e-6 * root.graph_pricing.size / _tree_share(context, first_bound, regrouping)
    while not (tree and tree.finished) and (tree or (regrouping and record.routes)):
        started, share = context.work, _tree_share(context, first_bound, regrouping)
        if tree and (credit + share > 0.5 or not regrouping or not record.routes):
            record.enter("tree")
            tree.step()
            record.raise_bound(tree.bound)
            credit -= (context.work - started) / share
            if tree.nodes <= 3:  # rounding up the fleet says nothing about the rest of the gap
                first_bound = record.bound
        elif regrouping:
            record.enter("improve")
            regrouping.step()
            credit += (context.work - started) / (1 - share)
        yield
    if tree:
        record.raise_bound(tree.bound)


def _tree_share(context: Context, first_bound: float, regrouping: Regrouping | None) -> float:
    """Its share of the work: large where the gap is small, or where it has closed much of it."""
    record = context.record
    gap = max(record.cost - first_bound, 1e-9 * context.unit)
    promise = max(0.5 * (context.unit / gap) ** 2, 5 * ((record.bound - first_bound) / gap) ** 2)
    if regrouping and context.trips > _SMALL:
        promise = min(promise, 0.1 + 0.03 * regrouping.fruitless_steps)
    return min(0.95, max(0.02, promise))
