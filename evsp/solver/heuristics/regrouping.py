"""Regrouping: free part of the schedule, and solve that part again as a small instance."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from evsp._ext import Columns, Floats, Restriction, Route
from evsp.solver.best import Best, Incumbent
from evsp.solver.budget import Budget, Steps
from evsp.solver.heuristics.diving import Diver
from evsp.solver.network import Problem, from_each_depot, graphs_on
from evsp.solver.options import Options
from evsp.solver.relaxation import Ascent, Node, Pricing, Snapshot, Start
from evsp.solver.tree import Tree

Link = tuple[int, int]  # two trips in a row

# How many times more trips a step frees than it has rows. The connections that the relaxation
# agrees with most stay joined to make up the difference, so 1 frees a few routes entirely.
_SPREADS = (1.0, 1.5, math.inf, math.inf)
_FIRST_ROWS, _FIRST_SHARE = 200, 0.6  # of the trips, if that is less; a step is then quick
_GROWTH, _SHRINKING = 1.04, 0.92  # of the rows, so that two steps in three are solved outright
_ROUNDS, _NODES = 12, 3  # of ascent and of branch-and-price; many short steps beat a few long ones
_TREE_WORK = 0.5  # likewise, once the routes are listed
_FIRST_STEP = _BOX = 0.1  # units; a part's duals lie further from the root's than a branch's
_NOISE = 0.5  # on the relaxation's flows, so that each step keeps other connections joined
_LEAST_APPEAL, _LEAST_PULL = 0.02, 1e-3  # in units, and in flow; any route may be freed
_DEARNESS, _PULL = 0.3, 3  # powers; after the first route, ties matter far more than cost


class Regrouping:
    def __init__(
        self,
        problem: Problem,
        root: Snapshot,
        values: Floats,
        options: Options,
        best: Best,
        budget: Budget,
        random: np.random.Generator,
    ) -> None:
        """`values` are those of the columns in the solved relaxation `root`."""
        self._problem, self._root, self._options, self._best = problem, root, options, best
        self._scale, self._budget, self._random = best.scale, budget, random
        self._dive = Diver(options, best.scale, budget, random).dive
        self._rows = dict.fromkeys(_SPREADS, min(_FIRST_ROWS, _FIRST_SHARE * problem.trips))
        self._tails, self._heads, self._flows = root.master.columns.connections(values)
        links = zip(self._tails.tolist(), self._heads.tolist(), strict=True)
        self._flow = dict(zip(links, self._flows.tolist(), strict=True))
        self.fruitless_steps = 0  # since the best schedule last changed

    def steps(self) -> Steps:
        known = math.inf
        while True:
            self.fruitless_steps = 0 if self._best.cost < known else self.fruitless_steps + 1
            known = self._best.cost
            self._step()
            yield

    def _step(self) -> None:
        spread = _SPREADS[self._random.integers(len(_SPREADS))]
        freed, kept = self._related(spread * self._rows[spread])
        links = [link for route in freed for link in pairwise(route.trips)]
        agreement = [self._flow.get(link, 0) + _NOISE * self._random.random() for link in links]
        links = [links[k] for k in np.argsort(agreement, kind="stable")]
        free = max(1, int(self._rows[spread]) - len(freed))
        settled = self._solve(freed, kept, links[free:])
        rows = self._rows[spread] * (_GROWTH if settled else _SHRINKING)
        self._rows[spread] = min(rows, self._problem.trips)

    def _related(self, trips: float) -> tuple[list[Route], list[Route]]:
        """Routes with about so many trips, and the others.

        The group grows from a route that the duals find dear, along the relaxation's connections.
        """
        routes, root = self._best.routes or [], self._root
        if trips >= self._problem.trips:
            return routes, []
        owner = np.empty(self._problem.trips, dtype=np.int64)
        for k, route in enumerate(routes):
            owner[list(route.trips)] = k
        ties = np.zeros((len(routes), len(routes)))
        np.add.at(ties, (owner[self._tails], owner[self._heads]), self._flows)
        excess = root.master.demand.table.reduced_costs(Columns(routes), root.duals)
        appeal = np.maximum(excess, 0) + _LEAST_APPEAL * self._scale.unit
        dearness, pull, freed = appeal**_DEARNESS, np.full(len(routes), _LEAST_PULL), []
        while trips > 0:
            k = int(self._random.choice(len(routes), p=appeal / appeal.sum()))
            freed.append(routes[k])
            trips -= len(routes[k].trips)
            pull, dearness[k] = pull + ties[k] + ties[:, k], 0
            appeal = pull**_PULL * dearness
        return freed, [route for route, left in zip(routes, dearness, strict=True) if left]

    def _solve(self, freed: list[Route], kept: list[Route], joined: list[Link]) -> bool:
        """Search for better routes for the freed trips. Return whether none can be left."""
        options, start = self._options, self._subproblem(freed, kept, joined)
        part = Incumbent(self._scale, freed)
        if options.ascent:
            ascent = Ascent(start, options, self._scale, self._budget)
            for _ in ascent.rounds(part.cutoff, _FIRST_STEP, _ROUNDS):
                pass
            start = ascent.snapshot()
        node = Node(start, options, self._scale, self._budget)
        if not node.solve(part.cutoff, box=_BOX):
            return True
        tree = Tree(node.snapshot(), part, options, self._budget, self._dive, first_dive=1)
        end = self._budget.work + _TREE_WORK
        try:
            while not tree.finished and tree.nodes < _NODES and self._budget.work < end:
                tree.step()
        finally:
            self._best.offer(kept + (part.routes or []))
        return tree.finished

    def _subproblem(self, freed: list[Route], kept: list[Route], joined: list[Link]) -> Snapshot:
        problem, root = self._problem, self._root
        restriction = Restriction(len(problem.homes), problem.trips)
        restriction.close(
            range(len(problem.homes)), [trip for route in kept for trip in route.trips]
        )
        # Joined trips need only one row between them.
        duals = root.duals.copy()
        for tail, head in sorted(joined, reverse=True):
            restriction.join(tail, head)
            duals[tail], duals[head] = duals[tail] + duals[head], 0
        heads = [head for _, head in joined]
        demand = root.master.demand.after(kept).with_bounds(heads, 0, math.inf).shrunk()

        graphs = root.pricing.graphs
        if not root.pricing.is_pairwise:
            trips = np.sort([trip for route in freed for trip in route.trips])
            graphs = from_each_depot(problem.homes, graphs_on(problem, trips, self._budget))
        pricing = Pricing(graphs, len(demand.rows), self._options, self._scale, self._budget)
        pricing.restrict(restriction)
        columns = Columns(freed)
        columns.extend(root.master.columns)
        columns = columns.where(restriction.allowed_columns(columns))
        return replace(root, pricing=pricing, master=Start(demand, columns), duals=duals, bound=0.0)
