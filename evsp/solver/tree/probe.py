"""Strong branching's estimates, at a fraction of CLP's cost."""

import numpy as np

from evsp._ext import BranchAndBound, Columns, Mask, relax
from evsp.solver.best import Link
from evsp.solver.budget import Budget, Work
from evsp.solver.colgen import ZERO, Master, Node, Rhs, Round
from evsp.solver.context import Context
from evsp.solver.tree.pool_tree import can_enumerate, pool_of

_GROWTH = 3  # the routes grow like at least this power of the reach
_EXCESS = 4  # times the wanted routes, at which enumeration gives up


class Probe:
    """On the approximate master, for a branch of any kind."""

    def __init__(self, master: Master, unit: float, budget: Budget) -> None:
        """`master` is solved. Costs and duals are taken relative to its optimum."""
        self._master, self._budget, self._params = master, budget, budget.params.tree
        self._step = unit / self._params.probe_steps
        self._matrix = master.rhs.binding.matrix(master.columns)
        self._reduced = master.reduced_costs(master.columns)

    def rise(self, allowed: Mask, rhs: Rhs) -> float:
        """About how much the master's value would rise with these columns only, and no new ones."""
        master, rows = self._master, rhs.binding.numbers
        matrix = self._matrix if rhs is master.rhs else rhs.binding.matrix(master.columns)
        allowed = allowed & master.allowed
        values, duals = master.values * allowed, np.zeros(len(rows))
        lack = relax(
            *matrix, np.where(allowed, self._reduced, np.inf), rhs.lower[rows],
            rhs.upper[rows], values, duals, self._step, *self._params.probe_effort,
            self._budget.clock,
        )  # fmt: skip
        self._budget.spend(Work.PROBE, len(matrix[1]))
        return float(self._reduced @ values + duals @ lack)


class PoolProbe:
    """On a node's cheapest routes. Its master lacks most, so there a branch seems to rise more."""

    def __init__(self, context: Context) -> None:
        self._context, self._budget, self._scale = context, context.budget, context.best.scale
        self._params = self._budget.params.tree
        self._least, self.reach, self._most = self._params.probed_reach

    def strongest(self, node: Node, cutoff: float) -> Link | None:
        """The connection to branch on, where the routes can be enumerated."""
        master, rows = node.master, node.master.rhs.binding
        # A small tree prices its nodes only where ties have defeated the pools.
        is_large = rows.trips == master.rhs.table.trips and not self._context.problem.is_small
        if not (node.best_round and is_large and can_enumerate(self._context, node)):
            return None
        if (routes := self._cheapest(node, node.best_round)) is None:
            return None
        routes.extend(master.columns.where(master.values > ZERO))
        if not (pool := pool_of(routes, master.rhs, cutoff, self._scale)):
            return None
        solver = BranchAndBound(self._budget.clock)
        link = solver.strongest_connection(pool, master.duals[rows.numbers], cutoff)
        self._budget.spend(Work.POOL_TREE, solver.work)
        return link

    def _cheapest(self, node: Node, proof: Round) -> Columns | None:
        """None once ties have left too many at the least reach."""
        wanted = self._params.probed_routes * len(node.master.rhs.binding)
        while self.reach >= self._least:
            routes = node.pricing.routes(proof, self.reach * self._scale.unit, _EXCESS * wanted)
            if routes is not None:
                growth = min(2, wanted / max(1, len(routes))) ** (1 / _GROWTH)
                self.reach = min(self._most, growth * self.reach)
                return routes
            self.reach /= 2
        return None
