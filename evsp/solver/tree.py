"""Branch-and-price: best-bound search that can be paused between nodes."""

import heapq
import math
from dataclasses import dataclass, field

from evsp.solver.branching import Branch, Brancher, take
from evsp.solver.column_generation import Node, Snapshot
from evsp.solver.context import Context
from evsp.solver.diving import dive
from evsp.solver.pool import Pool
from evsp.solver.pricing import Pricing
from evsp.solver.record import Incumbent

_MEMORY = 150e6  # bytes of snapshots; beyond that, nodes start again from an ancestor's
_POOL_ROUTES = 100  # per row


@dataclass(frozen=True, order=True)
class _Open:
    bound: float
    number: int
    ancestor: Snapshot = field(compare=False)
    branches: tuple[Branch, ...] = field(compare=False)  # taken since
    size: float = field(compare=False)  # its share of the ancestor's memory


class Tree:
    def __init__(
        self, context: Context, root: Snapshot, incumbent: Incumbent, first_dive: int
    ) -> None:
        self._context, self._incumbent = context, incumbent
        self._open = [_Open(root.bound, 0, root, (), 0)]
        self._whole = math.inf  # the least bound of the nodes that gave a schedule
        self._next_dive = float(first_dive)
        self._memory, self._listable_arcs = 0.0, math.inf
        self._brancher = Brancher(context)
        self.nodes = 0

    @property
    def finished(self) -> bool:
        return not self._open or self._open[0].bound >= self._incumbent.cutoff

    @property
    def bound(self) -> float:
        """No schedule costs less. Of the nodes and arcs dropped, only the cutoff is known."""
        closed = self._incumbent.rounded_up(min(self._whole, self._incumbent.cutoff))
        return closed if self.finished else min(closed, self._open[0].bound)

    def step(self) -> None:
        """Solve the node of least bound, and split it if that does not settle it."""
        context, incumbent = self._context, self._incumbent
        entry = heapq.heappop(self._open)
        node = Node(context, entry.ancestor)
        node.bound = entry.bound
        for branch in entry.branches:
            take(node, branch)
        self._memory -= entry.size
        self.nodes += 1
        context.record.counts["nodes"] += 1
        if not node.solve(incumbent.cutoff):
            return
        if (routes := node.schedule()) is not None:
            incumbent.offer(routes)
            self._whole = min(self._whole, node.bound)
            return
        self._shrink(node)
        if context.options.tree_dives and self.nodes >= self._next_dive:
            self._next_dive = 1.5 * self.nodes + 8
            for _ in dive(context, node.snapshot(), incumbent, retreats=0):
                pass
        if node.bound < incumbent.cutoff:
            self._split(node, entry)

    def _shrink(self, node: Node) -> None:
        """Drop the arcs and columns that no schedule under the cutoff can use."""
        gap = math.inf
        if self._context.options.arc_fixing and self._incumbent.routes and node.best_round:
            gap = self._incumbent.cutoff - node.best_round.bound
            node.pricing.narrow(node.best_round, gap)
            if self._context.options.enumeration and isinstance(node.pricing, Pricing):
                node.pricing = self._pool(node.pricing, node, gap) or node.pricing
        node.master.trim(3 * len(node.master.rows), gap)

    def _pool(self, pricing: Pricing, node: Node, gap: float) -> Pool | None:
        """List the routes that are left, if the graph is smaller than any where that failed."""
        most = _POOL_ROUTES * len(node.master.rows)
        if node.best_round and pricing.size < min(most, self._listable_arcs):
            routes = pricing.routes(node.best_round, gap, most)
            if routes is not None:
                return Pool(self._context, routes)
            self._listable_arcs = 0.9 * pricing.size
        return None

    def _split(self, node: Node, entry: _Open) -> None:
        snapshot = node.snapshot()
        if isinstance(snapshot.pricing, Pricing):
            snapshot.pricing.release()
        size = snapshot.pricing.bytes + snapshot.master.columns.bytes + 30 * len(node.duals) + 3000
        ancestor, taken, share = entry.ancestor, entry.branches, entry.size / 2
        if self._memory + size < _MEMORY:
            ancestor, taken, share = snapshot, (), size / 2
        for k, branch in enumerate(self._brancher.split(node, self._incumbent.cutoff)):
            child = _Open(node.bound, 2 * self.nodes + k, ancestor, (*taken, branch), share)
            heapq.heappush(self._open, child)
            self._memory += share
