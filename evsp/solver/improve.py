"""Improvement: free part of the schedule, and solve that part again as a small instance."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from evsp._ext.columns import Columns
from evsp._ext.restriction import Restriction
from evsp.solver.arrays import Floats
from evsp.solver.ascent import Ascent
from evsp.solver.column_generation import Node, Snapshot
from evsp.solver.context import Context
from evsp.solver.graph import all_arcs, graph_on
from evsp.solver.master import Start
from evsp.solver.pricing import Pricing
from evsp.solver.record import Column, Incumbent, total_cost
from evsp.solver.tree import Tree

Link = tuple[int, int]  # two trips in a row

# How many times more trips a step frees than it has rows. The connections that the relaxation
# agrees with most stay joined to make up the difference, so 1 frees a few routes entirely.
_SPREADS = (1.0, 1.5, math.inf, math.inf)
_FIRST_ROWS = 200  # more after a step that was solved outright, fewer after one that was not
_ROUNDS, _NODES = 12, 3  # of ascent and of branch-and-price, per step
_PATIENCE = 4  # fruitless steps before one that must change something
_BANNED_STEPS = 6
_KICK, _DRIFT = 0.7, 0.2  # how much worse it may get at once, and stay; in the context's units
_STUCK, _RESTART_SHARE, _RESTART_LOSS = 24, 0.7, 4.0
_TREE_REACH = 250  # trips; on fewer, time is better spent in the tree than on restarts


class Regrouping:
    def __init__(self, context: Context, root: Snapshot, values: Floats) -> None:
        """`values` are those of the columns in the solved relaxation `root`."""
        self._context, self._root = context, root
        self._rows = dict.fromkeys(_SPREADS, min(_FIRST_ROWS, 0.6 * context.trips))
        columns = root.master.columns
        tails, heads, flows = columns.connections(values)
        self._flow = {
            (int(t), int(h)): float(f) for t, h, f in zip(tails, heads, flows, strict=True)
        }
        nearness = np.exp(-10 * self._excess(columns) / context.unit)
        self._affinity = columns.connections(values + nearness / 10)
        self._routes: list[Column] = []
        self._home: list[Column] = []  # the best since the last restart
        self._stuck = 0  # steps since that changed
        self._banned: list[Link] = []
        self.fruitless_steps = 0  # since the best schedule last changed
        self._best_seen, self._banned_for, self._idle = math.inf, 0, 0

    def step(self) -> None:
        context, record = self._context, self._context.record
        self._settle()
        if (
            self._stuck > _STUCK
            and context.trips > _TREE_REACH
            and self._root.graph_pricing.graph.pairwise
        ):
            self._restart()
            return
        spread = _SPREADS[context.random.integers(len(_SPREADS))]
        freed, kept = self._related(spread * self._rows[spread])
        links = [link for route in freed for link in pairwise(route[1])]
        agreement = [self._flow.get(link, 0) + context.random.random() / 2 for link in links]
        links = [links[k] for k in np.argsort(agreement, kind="stable")]
        free = max(1, int(self._rows[spread]) - len(freed))
        best = Incumbent(freed, whole_costs=record.whole_costs)
        if self._idle >= _PATIENCE:
            self._ban(links[:free])
            best.cost += _KICK * context.unit
        before = best.cost
        settled = self._solve(freed, kept, links[free:], best, _NODES)
        if best.cost < before:
            self._routes, self._idle = kept + (best.routes or []), 0
        else:
            self._banned_for *= self._idle < _PATIENCE
            self._idle += 1
        self._rows[spread] = min(self._rows[spread] * (1.04 if settled else 0.92), context.trips)

    def _settle(self) -> None:
        """Lift a ban that has run out, and go back home if it led nowhere."""
        record = self._context.record
        self._banned_for -= 1
        self.fruitless_steps += 1
        self._stuck += 1
        if record.cost < self._best_seen:
            self._routes, self._best_seen, self.fruitless_steps = (
                record.routes or [],
                record.cost,
                0,
            )
        drift = total_cost(self._routes) - total_cost(self._home)
        if self.fruitless_steps == 0 or drift < -1e-6 * self._context.unit:
            self._home, self._stuck = self._routes, 0
        elif self._banned_for <= 0 and drift > _DRIFT * self._context.unit:
            self._routes = self._home
        if self._banned_for <= 0:
            self._banned = []

    def _restart(self) -> None:
        """Dive again on most of the best schedule, and make a home of whatever comes out."""
        context, record = self._context, self._context.record
        self._routes = record.routes or []
        freed, kept = self._related(_RESTART_SHARE * context.trips)
        self._ban([link for route in freed for link in pairwise(route[1])])
        best = Incumbent(freed, whole_costs=record.whole_costs)
        best.cost += _RESTART_LOSS * context.unit
        self._solve(freed, kept, [], best, nodes=1)
        self._home = self._routes = kept + (best.routes or [])
        self._stuck = self._idle = 0

    def _ban(self, links: list[Link]) -> None:
        """Rule out a few of these for a while, of those that the relaxation does not use."""
        unliked = [link for link in links if self._flow.get(link, 0) < 0.05] or links[:1]
        self._banned = [unliked[k] for k in self._context.random.permutation(len(unliked))[:3]]
        self._banned_for = _BANNED_STEPS

    def _excess(self, columns: Columns) -> Floats:
        duals = self._root.duals
        return np.maximum(columns.reduced_costs(duals, self._context.depot_duals(duals)), 0)

    def _related(self, trips: float) -> tuple[list[Column], list[Column]]:
        """Routes with about so many trips, and the others.

        The group grows from a route that the duals find dear, along the relaxation's connections.
        """
        context, routes = self._context, self._routes
        if trips >= context.trips:
            return routes, []
        owner = np.empty(context.trips, dtype=np.int64)
        for k, route in enumerate(routes):
            owner[list(route[1])] = k
        tails, heads, weights = self._affinity
        ties = np.zeros((len(routes), len(routes)))
        np.add.at(ties, (owner[tails], owner[heads]), weights)
        appeal = self._excess(Columns(routes)) + 0.02 * context.unit
        dearness, pull, freed = appeal**0.3, np.full(len(routes), 1e-3), []
        while trips > 0:
            k = int(context.random.choice(len(routes), p=appeal / appeal.sum()))
            freed.append(routes[k])
            trips -= len(routes[k][1])
            pull, dearness[k] = pull + ties[k] + ties[:, k], 0
            appeal = pull**3 * dearness
        return freed, [route for route, left in zip(routes, dearness, strict=True) if left]

    def _solve(
        self,
        freed: list[Column],
        kept: list[Column],
        joined: list[Link],
        best: Incumbent,
        nodes: int,
    ) -> bool:
        """Search for better routes for the freed trips. Return whether none can be left."""
        context, start = self._context, self._subproblem(freed, kept, joined)
        if context.options.ascent:
            ascent = Ascent(context, start)
            for _ in ascent.rounds(best.cutoff, step=0.1, most=_ROUNDS):
                pass
            start = ascent.snapshot()
        node = Node(context, start)
        if not node.solve(best.cutoff, box=0.1):
            return True
        tree = Tree(context, node.snapshot(), best, first_dive=1)
        try:
            while not tree.finished and tree.nodes < nodes:
                tree.step()
        finally:
            context.record.offer(kept + (best.routes or []))
        return tree.finished

    def _subproblem(self, freed: list[Column], kept: list[Column], joined: list[Link]) -> Snapshot:
        context, root = self._context, self._root
        restriction = Restriction(context.depots, context.trips)
        restriction.close(range(context.depots), [trip for route in kept for trip in route[1]])
        for link in self._banned:
            restriction.part(*link)
        # Joined trips need only one row between them.
        duals = root.duals.copy()
        for tail, head in sorted(joined, reverse=True):
            restriction.join(tail, head)
            duals[tail], duals[head] = duals[tail] + duals[head], 0
        demand = root.master.demand.after(context, kept)
        demand = demand.with_bounds([head for _, head in joined], 0, 0).shrunk(context)

        graph, arcs = root.graph_pricing.graph, root.graph_pricing.arcs
        if not graph.pairwise:
            graph = graph_on(context, np.sort([trip for route in freed for trip in route[1]]))
            arcs = [all_arcs(graph)] * context.depots
        pricing = Pricing(context, graph, arcs, len(demand.rows))
        pricing.restrict(restriction)
        columns = Columns(freed)
        columns.extend(root.master.columns)
        columns = columns.where(restriction.allowed_columns(columns))
        return replace(root, pricing=pricing, master=Start(demand, columns), duals=duals, bound=0.0)
