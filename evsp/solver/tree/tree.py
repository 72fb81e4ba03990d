"""Branch-and-price: best-bound search that can be paused between nodes.

Where it can, a node enumerates the routes of all schedules up to a target, and searches that pool
without pricing. It then returns to the queue with the target as its bound. Each target costs about
four times the last, so little is repeated, and no work goes far beyond the optimum.
"""

import math
from collections.abc import Callable
from dataclasses import replace

from evsp._ext import BranchAndBound
from evsp.solver.best import Incumbent
from evsp.solver.budget import Steps, round_length
from evsp.solver.colgen import Node, Round, Snapshot
from evsp.solver.context import Context
from evsp.solver.tree.branching import fleet_split
from evsp.solver.tree.frontier import Frontier, Increment, Open
from evsp.solver.tree.pool_tree import PoolTree, can_enumerate

Dive = Callable[[Snapshot, Incumbent], Steps]

_MOST_ROUTES = 1_000_000  # in a pool


class Tree:
    def __init__(
        self, context: Context, root: Snapshot, incumbent: Incumbent, dive: Dive, first_dive: int
    ) -> None:
        self._options, self._budget, self._dive = context.options, context.budget, dive
        self._incumbent, self._params = incumbent, self._budget.params.tree
        self._frontier = Frontier(context, incumbent, root.pricing.workspace)
        self._frontier.push(Open(root.bound, 0, root.bound, root, (), 0))
        self._next_dive, self._saved_work = float(first_dive), 0.0
        self._enumerable_arcs = math.inf if can_enumerate(context, root) else 0
        self._pool: tuple[PoolTree, Open, float] | None = None  # with its node and target
        self._solvers = [BranchAndBound(self._budget.clock) for _ in range(self._budget.threads)]
        self._priced_run = 0
        self._shared_work, self._was_shared = 0.0, False

    @property
    def nodes(self) -> int:
        """That were priced."""
        return self._frontier.nodes

    @property
    def finished(self) -> bool:
        return self._least_open >= self._incumbent.cutoff

    @property
    def bound(self) -> float:
        """No schedule costs less. Of the nodes and arcs dropped, only the cutoff is known."""
        closed = self._incumbent.rounded_up(min(self._frontier.whole, self._incumbent.cutoff))
        return closed if self.finished else min(closed, self._least_open)

    @property
    def _least_open(self) -> float:
        least = self._frontier.bound
        if self._pool:
            pool, entry, target = self._pool
            least = min(least, max(entry.bound, min(pool.bound, target)))
        return least

    def step(self) -> None:
        """A round on the pool at hand, a round of priced nodes, or the node of least bound."""
        if self._pool:
            return self._search(*self._pool)
        self._was_shared = self._shares_nodes
        if not self._was_shared:
            return self._solve_next()
        work = round_length(self._shared_work)
        self._shared_work += work
        self._frontier.search_apart(work)

    @property
    def _shares_nodes(self) -> bool:
        """Shared nodes neither enumerate nor dive, so a single one does between rounds."""
        if self._is_dive_due:
            return False
        may_pay = self._was_shared or self._priced_run < self._params.priced_run
        if self._enumerable_arcs and may_pay:
            return False
        return self._frontier.can_be_shared

    @property
    def _is_dive_due(self) -> bool:
        return bool(self._options.tree_dives) and self.nodes >= self._next_dive

    def _search(self, pool: PoolTree, entry: Open, target: float) -> None:
        frontier = self._frontier
        try:
            pool.search(self._solvers)
            grace = max(self._params.grace, self._saved_work)
            failed = pool.overrun > grace and not pool.finished
        except ArithmeticError:  # CLP scales its costs, so it may do better
            failed = True
        if failed or pool.is_blurred:  # the node starts again
            self._pool, self._enumerable_arcs = None, 0 if failed else self._enumerable_arcs
            return frontier.push(entry)
        frontier.whole = min(frontier.whole, pool.whole)
        if pool.finished:
            self._pool = None
            self._saved_work -= min(0.0, pool.overrun)
            if target < self._incumbent.cutoff:
                last = entry.increment or self._first_increment
                is_slow = pool.nodes < self._params.slow_growth * last.nodes
                increment = Increment(last.step * (2 if is_slow else 1), pool.nodes)
                frontier.push(replace(entry, bound=target, increment=increment))

    def _solve_next(self) -> None:
        """And enumerate or split, if that does not settle it."""
        frontier, may_pool = self._frontier, bool(self._enumerable_arcs)
        if not (solved := frontier.solve_next(with_proof=may_pool)):
            return
        node, entry = solved
        proof = node.best_round
        if may_pool and proof and not fleet_split(node) and self._enumerate(node, proof, entry):
            self._priced_run = 0
            return
        self._priced_run += 1
        frontier.reduce(node)
        if self._is_dive_due:
            growth, pause = self._params.dive_pause
            self._next_dive = growth * self.nodes + pause
            for _ in self._dive(node.snapshot(), self._incumbent):
                pass
        if node.bound < self._incumbent.cutoff:
            frontier.split(node, entry)

    @property
    def _first_increment(self) -> Increment:
        return Increment(self._params.step * self._incumbent.scale.unit)

    def _target(self, entry: Open) -> float:
        unit, cutoff = self._incumbent.scale.unit, self._incumbent.cutoff
        step = (entry.increment or self._first_increment).step
        target = max(entry.bound + step, entry.relaxed + self._params.first_reach * unit)
        # A bound that rounding would not move is no progress.
        return target if entry.bound < target < cutoff - step else cutoff

    def _enumerate(self, node: Node, proof: Round, entry: Open) -> bool:
        """Enumerate the routes, if the graph is smaller than any where that failed."""
        master, pricing = node.master, node.pricing.fork()
        target = self._target(entry)
        gap = target - proof.bound
        most = min(self._params.pool_routes * len(master.rows), _MOST_ROUTES)
        pricing.narrow(proof, gap)
        if pricing.size >= self._enumerable_arcs:
            return False
        if (routes := pricing.routes(proof, gap, most)) is None:
            self._enumerable_arcs = self._params.retry * pricing.size
            return False
        pool = PoolTree(routes, master.rhs, master.duals, target, self._incumbent, self._budget)
        below = self._frontier.below(node, entry, 1)
        self._pool = pool, replace(below, increment=entry.increment), target
        return True
