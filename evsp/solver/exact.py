"""Column generation from the root to the proof, with dives and regrouping for schedules."""

from collections.abc import Callable, Generator, Iterator
from dataclasses import replace

from evsp.solver.arrays import Floats
from evsp.solver.branching import fleet_split, take
from evsp.solver.column_generation import Node, Snapshot
from evsp.solver.context import SMALL, Context
from evsp.solver.diving import dive
from evsp.solver.graph import pairwise_for_tree
from evsp.solver.improve import Regrouping
from evsp.solver.pricing import Pricing
from evsp.solver.relaxation import Prices
from evsp.solver.root import solve_root
from evsp.solver.tree import Tree

_DIVE_ARCS = 100  # per trip, for a single depot


def branch_and_price(
    context: Context, pricing: Pricing, prices: Callable[[], Prices]
) -> Iterator[None]:
    """As far as the method goes. `prices` gives the best start that is known at the moment."""
    record, options = context.record, context.options
    root = yield from record.during("root", _root(context, pricing, prices))
    yield
    if options.method == "root" or record.settled:
        return
    start = root.snapshot()
    regrouping = None
    if options.method != "branch-and-price" or options.tree_dives:
        record.enter("dive")
        guide, values = _guide(context, root)
        yield from record.during("dive", dive(context, guide, record, options.dive_retreats or 0))
        if options.method == "auto" and options.regroup:
            regrouping = Regrouping(context, guide, values)
    if options.method != "dive":
        yield from _close_gap(context, start, regrouping)


def _root(
    context: Context, pricing: Pricing, prices: Callable[[], Prices]
) -> Generator[None, None, Node]:
    """Start again whenever the prices assume a larger fleet."""
    while True:
        start = prices()
        rounds = solve_root(context, pricing, start)
        while prices().fleet == start.fleet:
            try:
                next(rounds)
            except StopIteration as end:
                node: Node = end.value
                return node
            yield


def _guide(context: Context, root: Node) -> tuple[Snapshot, Floats]:
    """Where heuristics start: the root with a whole fleet and its most promising arcs."""
    if not context.options.working_graph:
        return root.snapshot(), root.master.values
    if by_fleet := fleet_split(root):
        rounded = Node(context, root.snapshot())
        take(rounded, by_fleet[0])
        if rounded.solve(context.record.cutoff):
            root = rounded
    guide, most = root.snapshot(), _DIVE_ARCS * context.trips / context.depots**0.5
    pricing = guide.graph_pricing
    if root.best_round and pricing.graph.pairwise and pricing.size > most * context.depots:
        pricing.narrow(root.best_round, context.unit, most)
    return guide, root.master.values


def _close_gap(context: Context, root: Snapshot, regrouping: Regrouping | None) -> Iterator[None]:
    """The tree and regrouping take turns, until the tree is done."""
    record, tree = context.record, None
    if pricing := pairwise_for_tree(context, root.graph_pricing):
        tree = Tree(context, replace(root, pricing=pricing), record, first_dive=6)
    first_bound = root.bound
    # The tree's first node passes over every arc, and is paid for in advance.
    credit = -1e-6 * root.graph_pricing.size / _tree_share(context, first_bound, regrouping)
    while not (tree and tree.finished) and (tree or (regrouping and record.routes)):
        started, share = context.work, _tree_share(context, first_bound, regrouping)
        if tree and (credit + share > 0.5 or not regrouping or not record.routes):
            record.enter("tree")
            tree.step()
            record.raise_bound(tree.bound)
            credit -= (context.work - started) / share
            if tree.nodes <= 3:  # rounding up the fleet says nothing about the rest of the gap
                first_bound = record.bound
        elif regrouping:
            record.enter("improve")
            regrouping.step()
            credit += (context.work - started) / (1 - share)
        yield
    if tree:
        record.raise_bound(tree.bound)


def _tree_share(context: Context, first_bound: float, regrouping: Regrouping | None) -> float:
    """Its share of the work: large where the gap is small, or where it has closed much of it."""
    record = context.record
    gap = max(record.cost - first_bound, 1e-9 * context.unit)
    promise = max(0.5 * (context.unit / gap) ** 2, 5 * ((record.bound - first_bound) / gap) ** 2)
    if regrouping and context.trips > SMALL:
        promise = min(promise, 0.1 + 0.03 * regrouping.fruitless_steps)
    elif regrouping:  # a wide gap that regrouping cannot narrow is the bound's fault
        promise = max(promise, 0.5 + 0.1 * regrouping.fruitless_steps)
    return min(0.95, max(0.02, promise))
