"""The nodes whose routes are all listed, and their search on the solve's threads."""

import heapq
import math
from dataclasses import dataclass, field
from itertools import count
from typing import Generic, TypeVar

import numpy as np

from evsp._ext import Columns, Explorer, Floats, Pool, Route, Subtree
from evsp.solver.best import Incumbent
from evsp.solver.budget import Budget, Work
from evsp.solver.relaxation import Demand

Origin = TypeVar("Origin")

MOST_ROWS = 600  # the basis is dense, so CLP is as quick on more
_NUDGES = 5e-10  # of the cutoff, over all routes; well inside what the cutoff spares
_ROUND = 0.1  # work of each thread between their meetings
_DEALT = 40  # nodes for each thread; enough to last a round
_NARROW = 30  # routes per row; with no more, a subtree is small and is searched depth first
_PLUNGES = 0.3  # share of the work for depth first from wider nodes, which finds the schedules
_NODE_BYTES = 600


@dataclass(eq=False)
class _Listing(Generic[Origin]):
    routes: Columns
    pool: Pool
    origin: Origin


@dataclass(order=True)
class _Open(Generic[Origin]):
    bound: float
    number: int
    listing: _Listing[Origin] = field(compare=False)
    subtree: Subtree = field(compare=False)


@dataclass
class _Hand(Generic[Origin]):
    """One thread's nodes in a round, and what came of them."""

    explorer: Explorer
    nodes: list[_Open[Origin]]
    schedules: list[tuple[list[Route], float]] = field(default_factory=list)  # with their bounds
    failed: list[_Listing[Origin]] = field(default_factory=list)
    plunged: int = 0  # work


class ListedNodes(Generic[Origin]):
    """All have the same trips. Threads share nothing within a round, so a run can be repeated."""

    def __init__(self, incumbent: Incumbent, budget: Budget) -> None:
        self._incumbent, self._budget = incumbent, budget
        self._open: list[_Open[Origin]] = []
        self._explorers = [Explorer(budget.clock) for _ in range(budget.threads)]
        self._numbers, self._plunged = count(), 0
        self.whole = math.inf  # the least bound of the nodes that gave a schedule

    @property
    def bound(self) -> float:
        return self._open[0].bound if self._open else math.inf

    @property
    def bytes(self) -> int:
        listings = {node.listing for node in self._open}
        own = (node.subtree.members.nbytes + node.subtree.duals.nbytes for node in self._open)
        shared = (listing.routes.bytes + listing.pool.bytes for listing in listings)
        return sum(own) + sum(shared) + _NODE_BYTES * len(self._open)

    def add(
        self, routes: Columns, demand: Demand, duals: Floats, bound: float, origin: Origin
    ) -> None:
        """A node with only these routes under the cutoff. `origin` is handed back if it fails."""
        cutoff, rows = self._incumbent.cutoff, demand.binding
        trips = int(np.count_nonzero(rows.numbers < demand.table.trips))
        most = math.floor(min(trips, self._incumbent.scale.most_vehicles(cutoff) + 1e-6))
        lower, upper = demand.lower[rows.numbers], np.minimum(demand.upper[rows.numbers], most)
        if (lower > upper).any():
            return
        nudge = _NUDGES * cutoff / trips
        pool = Pool(*rows.matrix(routes), routes.costs, routes.homes, trips, lower, upper, nudge)
        self._budget.spend(Work.POOL, len(routes))
        subtree = Subtree(bound, np.arange(len(pool), dtype=np.int32), duals[rows.numbers])
        listing = _Listing(routes, pool, origin)
        heapq.heappush(self._open, _Open(bound, next(self._numbers), listing, subtree))

    def search(self, *, crowded: bool) -> list[Origin]:
        """One round, from the least bounds; or if memory is `crowded`, from the greatest.

        Returns the origins of the listings that rounding has defeated. Their nodes are gone.
        """
        explorers, budget = self._explorers, self._budget
        if crowded:
            self._open.sort()
            dealt = self._open[-_DEALT * len(explorers) :]
            del self._open[-len(dealt) :]
        else:
            most = min(len(self._open), _DEALT * len(explorers))
            dealt = [heapq.heappop(self._open) for _ in range(most)]
        hands = [_Hand(each, dealt[k :: len(explorers)]) for k, each in enumerate(explorers)]
        before = np.sum([(each.work, each.nodes, each.pivots) for each in explorers], axis=0)
        deep = crowded or self._plunged < _PLUNGES * before[0]
        # Until every thread has a node, a round only splits.
        work = int(_ROUND / Work.LISTED[1]) if len(dealt) >= len(explorers) else 0
        try:
            budget.map(lambda hand: self._play(hand, work, deep=deep), hands)
        finally:
            self._collect(hands)
            after = np.sum([(each.work, each.nodes, each.pivots) for each in explorers], axis=0)
            budget.spend(Work.LISTED, int(after[0] - before[0]) / len(explorers))
            budget.counts["nodes"] += int(after[1] - before[1])
            budget.counts["pivots"] += int(after[2] - before[2])
        failed = dict.fromkeys(listing for hand in hands for listing in hand.failed)
        if failed:
            self._open = sorted(node for node in self._open if node.listing not in failed)
        return [listing.origin for listing in failed]

    def _play(self, hand: _Hand[Origin], work: int, *, deep: bool) -> None:
        explorer, nodes, cutoff = hand.explorer, hand.nodes, self._incumbent.cutoff
        end, numbers = explorer.work + work, count(-1, -1)
        while nodes and nodes[0].bound < cutoff:
            node, started = nodes[0], explorer.work
            wide = len(node.subtree.members) > _NARROW * len(node.subtree.duals)
            allowed = 0 if wide and not deep else end - started
            try:
                left, found = explorer.explore(node.listing.pool, node.subtree, cutoff, allowed)
            except ArithmeticError:
                hand.failed.append(node.listing)
                return
            heapq.heappop(nodes)
            for subtree in left:
                heapq.heappush(nodes, _Open(subtree.bound, next(numbers), node.listing, subtree))
            hand.plunged += (explorer.work - started) * (wide and deep)
            if found:
                hand.schedules.append(([node.listing.routes[k] for k in found[0]], found[1]))
            if found or explorer.work >= end:
                return

    def _collect(self, hands: list[_Hand[Origin]]) -> None:
        for hand in hands:
            hand.explorer.share_with(self._explorers)
            self._plunged += hand.plunged
            for routes, bound in hand.schedules:
                self._incumbent.offer(routes)
                self.whole = min(self.whole, bound)
            for node in hand.nodes:
                node.number = next(self._numbers)
                if node.bound < self._incumbent.cutoff:
                    heapq.heappush(self._open, node)
