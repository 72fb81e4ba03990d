"""Branch-and-price: best-bound search that can be paused between nodes.

Where it can, a node lists the routes of all schedules up to a target, and searches those without
pricing. It then returns to the queue with the target as its bound. Each target costs about four
times the last, so little is repeated, and no work goes far beyond the optimum.
"""

import heapq
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from evsp._ext import Explorer
from evsp.solver.best import Incumbent
from evsp.solver.budget import Budget, Steps
from evsp.solver.options import Options
from evsp.solver.relaxation import Node, Round, Snapshot
from evsp.solver.tree.branching import Branch, Brancher, fleet_split, take
from evsp.solver.tree.listed import MOST_ROWS, Listing

_MEMORY = 150e6  # bytes of snapshots; beyond that, nodes start again from an ancestor's
_ROW_BYTES, _NODE_BYTES = 30, 3000  # what a snapshot holds beside its arcs and columns
_KEPT_COLUMNS = 3  # per row; both children need some beyond the basis
_POOL_ROUTES, _MOST_ROUTES = 5000, 1_000_000  # per row and in all; branching beats reading more
_GRACE = 0.3  # work by which the first listing may overrun; later ones get what others saved
_RETRY = 0.9  # of the arcs on which listing failed; on more it would fail again
_FIRST_REACH, _STEP = 0.3, 0.17  # units from a node's relaxation to its first target, and onwards
_SLOW_GROWTH = 2.5  # of the nodes from one target to the next; with less, the step doubles
_DIVE_GROWTH, _DIVE_PAUSE = 1.5, 8  # nodes between dives grow, as later ones seldom find anything


@dataclass(frozen=True)
class _Stride:
    """How a node's targets rise."""

    step: float
    nodes: int = 0  # under the last target

    def after(self, nodes: int) -> "_Stride":
        is_slow = nodes < _SLOW_GROWTH * self.nodes
        return _Stride(self.step * (2 if is_slow else 1), nodes)


@dataclass(frozen=True, order=True)
class _Open:
    bound: float
    number: int
    relaxed: float = field(compare=False)  # the part of the bound that a relaxation gave
    ancestor: Snapshot = field(compare=False)
    branches: tuple[Branch, ...] = field(compare=False)  # taken since
    size: float = field(compare=False)  # its share of the ancestor's memory
    stride: _Stride | None = field(compare=False, default=None)  # once it has had a target


def can_list(start: Snapshot, options: Options) -> bool:
    small = len(start.master.demand.binding) <= MOST_ROWS
    return bool(
        options.arc_fixing and options.enumeration and start.pricing.has_whole_arcs and small
    )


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
        self._open = [_Open(root.bound, 0, root.bound, root, (), 0)]
        self._whole = math.inf  # the least bound of the nodes that gave a schedule
        self._next_dive = float(first_dive)
        self._memory, self._grace = 0.0, _GRACE
        self._listable_arcs = math.inf if can_list(root, options) else 0
        self._listing: tuple[Listing, _Open, float] | None = None  # with its node and target
        self._explorers = [Explorer(budget.clock) for _ in range(budget.threads)]
        self._brancher = Brancher(options, incumbent.scale, budget)
        self.nodes = 0  # that were priced

    @property
    def finished(self) -> bool:
        return self._least_open >= self._incumbent.cutoff

    @property
    def bound(self) -> float:
        """No schedule costs less. Of the nodes and arcs dropped, only the cutoff is known."""
        closed = self._incumbent.rounded_up(min(self._whole, self._incumbent.cutoff))
        return closed if self.finished else min(closed, self._least_open)

    @property
    def _least_open(self) -> float:
        least = self._open[0].bound if self._open else math.inf
        if self._listing:
            listing, entry, target = self._listing
            least = min(least, max(entry.bound, min(listing.bound, target)))
        return least

    def step(self) -> None:
        """A round of the listing at hand, or else the node of least bound."""
        if not self._listing:
            return self._solve(heapq.heappop(self._open))
        listing, entry, target = self._listing
        try:
            listing.search(self._explorers)
            failed = listing.overrun > self._grace and not listing.finished
        except ArithmeticError:  # CLP scales its costs, so it may do better
            failed = True
        if failed or listing.is_blurred:  # the node starts again
            self._listing, self._listable_arcs = None, 0 if failed else self._listable_arcs
            return self._push(entry)
        self._whole = min(self._whole, listing.whole)
        if listing.finished:
            self._listing, self._grace = None, self._grace - min(0.0, listing.overrun)
            if target < self._incumbent.cutoff:
                stride = (entry.stride or self._first_stride).after(listing.nodes)
                self._push(replace(entry, bound=target, stride=stride))

    def _push(self, entry: _Open) -> None:
        heapq.heappush(self._open, entry)
        self._memory += entry.size

    def _solve(self, entry: _Open) -> None:
        """And list or split it, if that does not settle it."""
        incumbent = self._incumbent
        node = Node(entry.ancestor, self._options, incumbent.scale, self._budget)
        # A listing needs an exact round, which a node that has its bound already would skip.
        node.bound = 0.0 if self._listable_arcs else entry.relaxed
        for branch in entry.branches:
            take(node, branch)
        self._memory -= entry.size
        self.nodes += entry.stride is None
        self._budget.counts["nodes"] += entry.stride is None
        if not node.solve(incumbent.cutoff):
            return
        if (routes := node.schedule()) is not None:
            incumbent.offer(routes)
            self._whole = min(self._whole, node.bound)
            return
        entry = replace(entry, bound=max(entry.bound, node.bound), relaxed=node.bound)
        gap, proof = math.inf, node.best_round
        if self._options.arc_fixing and incumbent.routes and proof:
            gap = incumbent.cutoff - proof.bound
        if (
            self._listable_arcs
            and proof
            and not fleet_split(node)
            and self._list(node, proof, entry)
        ):
            return
        if proof and gap < math.inf:
            node.pricing.narrow(proof, gap)
        node.master.trim(_KEPT_COLUMNS * len(node.master.rows), gap)
        if self._options.tree_dives and self.nodes >= self._next_dive:
            self._next_dive = _DIVE_GROWTH * self.nodes + _DIVE_PAUSE
            for _ in self._dive(node.snapshot(), incumbent):
                pass
        if node.bound < incumbent.cutoff:
            self._split(node, entry)

    @property
    def _first_stride(self) -> _Stride:
        return _Stride(_STEP * self._incumbent.scale.unit)

    def _target(self, entry: _Open) -> float:
        unit, cutoff = self._incumbent.scale.unit, self._incumbent.cutoff
        step = (entry.stride or self._first_stride).step
        target = max(entry.bound + step, entry.relaxed + _FIRST_REACH * unit)
        # A bound that rounding would not move is no progress.
        return target if entry.bound < target < cutoff - step else cutoff

    def _list(self, node: Node, proof: Round, entry: _Open) -> bool:
        """List the routes, if the graph is smaller than any where that failed."""
        master, pricing = node.master, node.pricing.fork()
        target = self._target(entry)
        gap, most = target - proof.bound, min(_POOL_ROUTES * len(master.rows), _MOST_ROUTES)
        pricing.narrow(proof, gap)
        if pricing.size >= self._listable_arcs:
            return False
        if (routes := pricing.routes(proof, gap, most)) is None:
            self._listable_arcs = _RETRY * pricing.size
            return False
        listing = Listing(
            routes, master.demand, master.duals, target, self._incumbent, self._budget
        )
        self._listing = listing, replace(self._below(node, entry, 1), stride=entry.stride), target
        return True

    def _below(self, node: Node, entry: _Open, parts: int) -> _Open:
        """One of so many entries that go on from the solved node."""
        snapshot = node.snapshot()
        snapshot.pricing.release()
        size = snapshot.pricing.bytes + snapshot.master.columns.bytes
        size += _ROW_BYTES * len(node.duals) + _NODE_BYTES
        if self._memory + size < _MEMORY:
            return replace(entry, ancestor=snapshot, branches=(), size=size / parts, stride=None)
        return replace(entry, size=entry.size / parts, stride=None)

    def _split(self, node: Node, entry: _Open) -> None:
        child, self.nodes = self._below(node, entry, 2), self.nodes + (entry.stride is not None)
        for k, branch in enumerate(self._brancher.split(node, self._incumbent.cutoff)):
            self._push(
                replace(child, number=2 * self.nodes + k, branches=(*child.branches, branch))
            )
