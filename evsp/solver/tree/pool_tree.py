"""The search of a node whose routes are all enumerated, on the solve's threads."""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from evsp._ext import BranchAndBound, Columns, Floats, Ints, Pool, Subtree
from evsp.solver.best import Incumbent
from evsp.solver.budget import Budget, Work, round_length
from evsp.solver.colgen import Node, Rhs, Snapshot
from evsp.solver.context import Context
from evsp.solver.network import Scale

_EPSILON = 5e-10  # of the cutoff, over all routes; well inside what the cutoff spares
_BLUR = 3  # a schedule so many times cheaper than that cutoff needs smaller ones


@dataclass
class _Worker:
    """One thread's nodes in a round. The last comes next."""

    solver: BranchAndBound
    nodes: list[Subtree]
    found: tuple[Ints, float] | None = None  # a schedule's routes, and its node's bound


def can_enumerate(context: Context, start: Snapshot | Node) -> bool:
    small = len(start.master.rhs.binding) <= context.budget.params.tree.pool_rows
    plain = start.pricing.has_whole_arcs and not start.master.rhs.table.side
    return bool(context.options.arc_fixing and context.options.enumeration and plain and small)


def pool_of(routes: Columns, rhs: Rhs, cutoff: float, scale: Scale) -> Pool | None:
    """On the binding rows. None if there is plainly no schedule under the cutoff."""
    rows, (lower, upper) = rhs.binding, rhs.finite_bounds(scale.most_vehicles(cutoff))
    if not len(routes) or (lower > upper).any():
        return None
    columns = *rows.matrix(routes), routes.costs, routes.commodities
    return Pool(*columns, rows.trips, lower, upper, _EPSILON * cutoff / rows.trips)


class PoolTree:
    """Depth first, so its memory stays flat.

    Threads share nothing within a round, which ends by counted work, so a run can be repeated.
    """

    def __init__(
        self, routes: Columns, rhs: Rhs, duals: Floats, target: float, incumbent: Incumbent,
        budget: Budget,
    ) -> None:  # fmt: skip
        """A schedule under `target` has none but these routes. The search starts from `duals`."""
        self._routes, self._target, self._incumbent = routes, target, incumbent
        self._budget, self._work = budget, 0.0
        self._open: list[Subtree] = []
        self._first_cutoff = self._cutoff
        self.nodes = self._rows = 0
        self.whole = math.inf  # the least bound of the nodes that gave a schedule
        if pool := pool_of(routes, rhs, self._cutoff, incumbent.scale):
            self._pool, rows = pool, rhs.binding
            self._rows = len(rows)
            budget.spend(Work.POOL, len(routes))
            members = np.arange(len(self._pool), dtype=np.int32)
            self._open = [Subtree(0.0, members, duals[rows.numbers])]

    @property
    def _cutoff(self) -> float:
        return min(self._target, self._incumbent.cutoff)

    @property
    def finished(self) -> bool:
        return self.bound >= self._cutoff

    @property
    def is_blurred(self) -> bool:
        """Whether its perturbation is too coarse to prove the best schedule."""
        return self._first_cutoff > _BLUR * self._incumbent.cost

    @property
    def overrun(self) -> float:
        """Its work beyond the usual."""
        per_route, per_node = self._budget.params.tree.usual_work
        usual = per_route * len(self._routes) + per_node * self.nodes * self._rows**2
        return self._work - usual

    @property
    def bound(self) -> float:
        """Of the nodes that are open."""
        return min((node.bound for node in self._open), default=math.inf)

    def search(self, solvers: list[BranchAndBound]) -> None:
        """One round. Raises ArithmeticError where rounding defeats it."""
        self._round(solvers, round_length(self._work))

    def dive(self, work: float) -> bool:
        """Look for good schedules, on one thread and for so long. Return whether it finished."""
        solvers = [BranchAndBound(self._budget.clock, diving=True)]
        with suppress(ArithmeticError):  # a heuristic can try elsewhere
            while not self.finished and self._work < work:
                self._round(solvers, work - self._work)
        return self.finished

    def _round(self, solvers: list[BranchAndBound], work: float) -> None:
        budget, count = self._budget, len(solvers)
        nodes = sorted((n for n in self._open if n.bound < self._cutoff), key=lambda n: n.bound)
        workers = [_Worker(solver, nodes[k::count]) for k, solver in enumerate(solvers)]
        work *= len(nodes) >= count  # until every thread has a node, a round only splits
        before = _counts(solvers)
        try:
            budget.map(lambda worker: self._run(worker, int(work / Work.POOL_TREE[1])), workers)
        finally:
            done = _counts(solvers) - before
            self._work += Work.POOL_TREE[1] * int(done[:, 0].max())
            budget.spend(Work.POOL_TREE, int(done[:, 0].max()))
            self.nodes += int(done[:, 1].sum())
            budget.counts.update(nodes=int(done[:, 1].sum()), pivots=int(done[:, 2].sum()))
            self._open = [node for worker in workers for node in worker.nodes]
            for worker in workers:
                if worker.found:
                    self._incumbent.offer(self._routes[k] for k in worker.found[0])
                    self.whole = min(self.whole, worker.found[1])

    def _run(self, worker: _Worker, work: int) -> None:
        solver, cutoff = worker.solver, self._cutoff
        end = solver.work + work
        while worker.nodes and not worker.found and solver.work <= end:
            node = worker.nodes[-1]
            worker.nodes[-1:], worker.found = solver.explore(
                self._pool, node, cutoff, end - solver.work
            )


def _counts(solvers: list[BranchAndBound]) -> np.ndarray:
    return np.array([(each.work, each.nodes, each.pivots) for each in solvers])
