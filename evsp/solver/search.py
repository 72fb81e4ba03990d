"""The whole method, from the first schedule to the proof."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from evsp._ext.charging_plan import cheapest_plan
from evsp._ext.columns import Columns
from evsp.errors import InputError
from evsp.solver.ascent import Ascent
from evsp.solver.branching import fleet_branches
from evsp.solver.column_generation import Node, Snapshot
from evsp.solver.context import Context
from evsp.solver.demand import Demand
from evsp.solver.diving import dive
from evsp.solver.graph import *
from evsp.solver.improve import Regrouping
from evsp.solver.infeasibility import unservable_trips
from evsp.solver.knob import K
from evsp.solver.local_search import LocalSearch, first_schedule
from evsp.solver.master import Start
from evsp.solver.pricing import Pricing
from evsp.solver.relaxation import solve_flow
from evsp.solver.sparsify import sparse_arcs
from evsp.solver.tree import Tree


def search(context: Context) -> None:
    record, options = context.record, context.options
    with record.phase("first schedule"):
        at_once = context.arrays.most_trips_at_once()
        record.raise_bound(at_once * context.arrays.vehicle_cost)
        first_schedule(context)
    with record.phase("graph"):
        graph = full_graph(context)
        context.cheapest_route, record.ceiling = cost_range(context, graph)
        if record.routes is None:
            record.explanation = unservable_trips(context, graph)
            if record.explanation or at_once > context.arrays.limits.sum():
                return record.raise_bound(math.inf)
        arcs = sparse_arcs(context, graph) if options.sparsify else all_arcs(graph)
        record.counts["arcs"] = len(arcs)
    duals = np.zeros(context.trips + context.depots + 1)
    local = None
    if options.stabilisation == "box" or options.local_search:
        with record.phase("flow"):
            flow = solve_flow(context, graph, arcs)
            record.raise_bound(flow.bound)
            duals[: context.trips] = flow.prizes
        if options.local_search and options.method in ("auto", "dive"):
            with record.phase("local search"):
                local = LocalSearch(context, flow.routes)
                local.run(context.trips ** 2 * K("LS0", 4e-7))
    if record.good_enough and (options.method == "auto" or record.routes is None):
        return
    pricing = Pricing(context, graph, [arcs] * context.depots, context.trips)
    root = Root(context, pricing, duals)
    budget = 0.0
    while True:
        with record.phase("root"):
            if root.advance(K("RB", 10.0) if graph.pairwise else max(1.0, budget) * K("RF", 1.0)):
                break
        if local and options.method == "auto":
            budget = max(1.0, budget * 1.5)
            with record.phase("local search"):
                local.run(budget)
        if record.good_enough and options.method == "auto":
            return
    if options.method == "root" or record.good_enough:
        return
    node = root.node
    start = node.snapshot()
    if options.method != "branch-and-price" or options.tree_dives:
        with record.phase("dive"):
            if options.dive_on == "connections" and (by_fleet := fleet_branches(node)):
                by_fleet[0].apply(node)
                if not node.solve(record.cutoff):
                    node = Node(context, start)
                    node.solve(math.inf)
            guide = node.snapshot()
            if options.working_graph and graph.pairwise:
                guide.pricing.drop_arcs_over(guide.duals, K("CG", 1.0) * context.unit, K("CM", 100) * context.trips / context.depots**0.5)
            dive(context, guide, record, on="routes")
            for _ in range(int(K("ND", 0))):
                dive(context, guide, record, K("NOISE", 0.1))
    if options.method == "dive":
        return
    if not graph.pairwise:
        graph = graph_on(context, np.arange(context.trips, dtype=np.int32))
        start = replace(start, pricing=Pricing(context, graph, [all_arcs(graph)] * context.depots, context.trips))
    tree = Tree(context, start, record)
    regroup = Regrouping(context, guide, node.master.values) if options.method == "auto" and options.regroup else None
    while not tree.finished and not record.good_enough:
        if regroup and context.trips > 150:
            with record.phase("improve"):
                regroup.step()
            continue
        with record.phase("tree"):
            tree.step()
            record.raise_bound(tree.bound)
    record.raise_bound(tree.bound)


class Root:
    def __init__(self, context, pricing, duals) -> None:
        self._context = context
        self._rounds = self._solve(pricing, duals)

    def advance(self, seconds: float) -> bool:
        until = self._context.work + seconds
        for _ in self._rounds:
            if self._context.work >= until:
                return False
        return True

    def _solve(self, pricing, duals) -> Iterator[None]:
        context, record = self._context, self._context.record
        demand = Demand.of(context, np.arange(context.trips, dtype=np.int32), context.arrays.limits)
        start = Start(demand, Columns())
        if context.options.stabilisation == "box":
            ascent = Ascent(context, pricing, demand, duals, Columns(record.routes or ()))
            for _ in ascent.rounds(record.ceiling):
                record.raise_bound(ascent.bound)
                yield
            start, duals = ascent.start(), ascent.duals
        self.node = node = Node(context, Snapshot(pricing, start, duals, record.bound))
        if context.options.singletons:
            node.master.add(_singletons(context))
        for _ in node.rounds(record.ceiling, width=K("W", 0.05)):
            record.raise_bound(node.bound)
            yield
        record.raise_bound(node.bound)
        if node.bound < record.ceiling:
            record.root_bound = min(node.bound, node.master.value)
            if (routes := node.schedule()) is not None:
                record.offer(routes)


def _singletons(context: Context) -> Columns:
    plans = (
        (depot, (trip,), cheapest_plan(context.connector, depot, [trip]))
        for trip in range(context.trips)
        for depot in range(context.depots)
    )
    return Columns((depot, trips, plan[0]) for depot, trips, plan in plans if plan)
