"""Branch-and-price: best-bound search that can be paused between nodes."""

import heapq
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from evsp.solver.best import Incumbent
from evsp.solver.budget import Budget, Steps
from evsp.solver.options import Options
from evsp.solver.relaxation import Node, Round, Snapshot
from evsp.solver.tree.branching import Branch, Brancher, take
from evsp.solver.tree.listed import MOST_ROWS, ListedNodes

_MEMORY = 150e6  # bytes of snapshots; beyond that, nodes start again from an ancestor's
_ROW_BYTES, _NODE_BYTES = 30, 3000  # what a snapshot holds beside its arcs and columns
_KEPT_COLUMNS = 3  # per row; both children need some beyond the basis
_LISTED_MEMORY, _WEIGHING = 600e6, 20  # bytes, beyond which subtrees are finished first; steps
_POOL_ROUTES = 1500  # per row; reading more takes longer than pricing
_RETRY = 0.9  # of the arcs on which listing failed; on more it would fail again
_DIVE_GROWTH, _DIVE_PAUSE = 1.5, 8  # nodes between dives grow, as later ones seldom find anything


@dataclass(frozen=True, order=True)
class _Open:
    bound: float
    number: int
    ancestor: Snapshot = field(compare=False)
    branches: tuple[Branch, ...] = field(compare=False)  # taken since
    size: float = field(compare=False)  # its share of the ancestor's memory


class Tree:
    def __init__(
        self,
        root: Snapshot,
        incumbent: Incumbent,
        options: Options,
        budget: Budget,
        dive: Callable[[Snapshot, Incumbent], Steps],
        first_dive: int,
    ) -> None:
        self._incumbent, self._options, self._budget, self._dive = incumbent, options, budget, dive
        self._open = [_Open(root.bound, 0, root, (), 0)]
        self._whole = math.inf  # the least bound of the nodes that gave a schedule
        self._next_dive = float(first_dive)
        self._memory, self._listable_arcs = 0.0, math.inf
        self._brancher = Brancher(options, incumbent.scale, budget)
        self._listed: ListedNodes[_Open] = ListedNodes(incumbent, budget)
        self._steps, self._crowded = 0, False
        self.nodes = 0  # that were priced

    @property
    def finished(self) -> bool:
        return min(self._priced_bound, self._listed.bound) >= self._incumbent.cutoff

    @property
    def bound(self) -> float:
        """No schedule costs less. Of the nodes and arcs dropped, only the cutoff is known."""
        incumbent = self._incumbent
        closed = incumbent.rounded_up(min(self._whole, self._listed.whole, incumbent.cutoff))
        return closed if self.finished else min(closed, self._priced_bound, self._listed.bound)

    @property
    def _priced_bound(self) -> float:
        return self._open[0].bound if self._open else math.inf

    def step(self) -> None:
        """Solve the node of least bound, or a round of them if their routes are listed."""
        self._steps += 1
        if self._crowded or self._steps % _WEIGHING == 0:
            self._crowded = self._listed.bytes > _LISTED_MEMORY
        if not self._crowded and self._priced_bound < self._listed.bound:
            return self._solve_next()
        for origin in self._listed.search(crowded=self._crowded):
            self._listable_arcs = 0
            self._memory += origin.size
            heapq.heappush(self._open, origin)

    def _solve_next(self) -> None:
        incumbent, entry = self._incumbent, heapq.heappop(self._open)
        node = Node(entry.ancestor, self._options, incumbent.scale, self._budget)
        node.bound = entry.bound
        for branch in entry.branches:
            take(node, branch)
        self._memory -= entry.size
        self.nodes += 1
        self._budget.counts["nodes"] += 1
        if not node.solve(incumbent.cutoff):
            return
        if (routes := node.schedule()) is not None:
            incumbent.offer(routes)
            self._whole = min(self._whole, node.bound)
            return
        gap = math.inf
        if self._options.arc_fixing and incumbent.routes and (proof := node.best_round):
            gap = incumbent.cutoff - proof.bound
            node.pricing.narrow(proof, gap)
            if self._options.enumeration and self._list(
                node, proof, replace(entry, bound=node.bound)
            ):
                return
        node.master.trim(_KEPT_COLUMNS * len(node.master.rows), gap)
        if self._options.tree_dives and self.nodes >= self._next_dive:
            self._next_dive = _DIVE_GROWTH * self.nodes + _DIVE_PAUSE
            for _ in self._dive(node.snapshot(), incumbent):
                pass
        if node.bound < incumbent.cutoff:
            self._split(node, entry)

    def _list(self, node: Node, proof: Round, entry: _Open) -> bool:
        """List the routes that are left, if the graph is smaller than any where that failed."""
        pricing, demand = node.pricing, node.master.demand
        most = _POOL_ROUTES * len(node.master.rows)
        if not pricing.has_whole_arcs or len(demand.binding) > MOST_ROWS:
            return False
        if pricing.size >= min(most, self._listable_arcs):
            return False
        if (routes := pricing.routes(proof, self._incumbent.cutoff - proof.bound, most)) is None:
            self._listable_arcs = _RETRY * pricing.size
            return False
        self._listed.add(routes, demand, node.master.duals, node.bound, entry)
        return True

    def _split(self, node: Node, entry: _Open) -> None:
        snapshot = node.snapshot()
        snapshot.pricing.release()
        size = snapshot.pricing.bytes + snapshot.master.columns.bytes
        size += _ROW_BYTES * len(node.duals) + _NODE_BYTES
        ancestor, taken, share = entry.ancestor, entry.branches, entry.size / 2
        if self._memory + size < _MEMORY:
            ancestor, taken, share = snapshot, (), size / 2
        for k, branch in enumerate(self._brancher.split(node, self._incumbent.cutoff)):
            child = _Open(node.bound, 2 * self.nodes + k, ancestor, (*taken, branch), share)
            heapq.heappush(self._open, child)
            self._memory += share
