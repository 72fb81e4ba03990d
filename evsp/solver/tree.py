"""Branch-and-price: best-bound search that can be paused between nodes."""

import heapq
import math
from itertools import count

from evsp.solver.branching import Branch, branches
from evsp.solver.column_generation import Node, Snapshot
from evsp.solver.context import Context
from evsp.solver.diving import dive
from evsp.solver.knob import K
from evsp.solver.record import Incumbent


class Tree:
    def __init__(self, context: Context, root: Snapshot, incumbent: Incumbent) -> None:
        self._context, self._incumbent = context, incumbent
        self._order = count()
        self._open: list[tuple[float, int, Snapshot, Branch | None]] = []
        self._push(root, None)
        self._unresolved = math.inf  # the least bound that rounding kept from closing a node
        self.nodes = 0
        self._next_dive = K("FD", 4)

    @property
    def finished(self) -> bool:
        return not self._open or self._open[0][0] >= self._incumbent.cutoff

    @property
    def bound(self) -> float:
        """No better schedule than the incumbent's costs less."""
        return min(self._unresolved, math.inf if self.finished else self._open[0][0])

    def step(self) -> None:
        """Solve the node of least bound, and split it if that does not settle it."""
        context, incumbent, options = self._context, self._incumbent, self._context.options
        _, _, parent, branch = heapq.heappop(self._open)
        node = Node(context, parent)
        if branch:
            branch.apply(node)
        self.nodes += 1
        context.record.counts["nodes"] += 1
        if not node.solve(incumbent.cutoff):
            return
        if (routes := node.schedule()) is not None:
            incumbent.offer(routes)
            if node.bound < min(incumbent.cutoff, incumbent.cost * (1 - 5e-9)):
                self._unresolved = min(self._unresolved, node.bound)
            return
        self._shrink(node)
        if options.tree_dives and self.nodes >= self._next_dive:
            self._next_dive = self.nodes * K("DG", 1.5) + K("DA", 8)
            dive(context, node.snapshot(), incumbent)
            if node.bound >= incumbent.cutoff:
                return
        snapshot = node.snapshot()
        for branch in branches(node, incumbent.cutoff):
            self._push(snapshot, branch)

    def _shrink(self, node: Node) -> None:
        """Drop the arcs and columns that no schedule under the cutoff can use."""
        gap = self._incumbent.cutoff - min(node.bound, node.master.value)
        if self._context.options.arc_fixing and self._incumbent.routes is not None:
            node.pricing.drop_arcs_over(node.master.duals, gap)
        else:
            gap = math.inf
        node.master.trim(int(K("TK", 3) * len(node.master.rows)), gap)

    def _push(self, snapshot: Snapshot, branch: Branch | None) -> None:
        snapshot.pricing.release()
        heapq.heappush(self._open, (snapshot.bound, next(self._order), snapshot, branch))
