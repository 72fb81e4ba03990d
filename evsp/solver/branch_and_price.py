"""Column generation from the root to the proof, with heuristics for schedules."""

from collections.abc import Callable, Generator
from dataclasses import replace

from evsp.solver.budget import Steps, Task, take_turns
from evsp.solver.colgen import DualBound, Node, Pricing, Snapshot, solve_root
from evsp.solver.context import Context
from evsp.solver.matheuristics import Diver, Improvement
from evsp.solver.network import DepotGraph, from_each_depot, graphs_for_tree
from evsp.solver.tree import Tree, can_enumerate

_FLEET_NODES = 3  # these round the fleet up, which says nothing about the rest of the gap


class BranchAndPrice:
    def __init__(self, context: Context, graphs: list[DepotGraph]) -> None:
        self._problem, self._options, self._best, self._budget, _ = self._context = context
        self._params, self._diver = self._budget.params.after_root, Diver(context)
        self.pricing = Pricing(context, graphs)
        self._improvement = Improvement(context)
        self._first_bound = 0.0  # from which the tree's progress counts

    def steps(self, prices: Callable[[], DualBound]) -> Steps:
        """As far as the method goes. `prices` gives the best start that is known at the moment."""
        options, best, budget = self._options, self._best, self._budget
        root = yield from best.during("root", self._root(prices))
        yield
        if options.method == "root" or best.settled:
            return
        start, tree = root.snapshot(), None
        self._first_bound = start.bound
        is_quick = self._problem.is_small and can_enumerate(self._context, start)
        if options.method != "dive" and is_quick and (tree := self._tree(start, optional=False)):
            end, nodes = budget.work + self._params.quick, best.during("tree", self._nodes(tree))
            while not tree.finished and budget.work < end:
                yield next(nodes)
            if tree.finished:
                return
        if options.method != "branch-and-price" or options.tree_dives:
            yield from best.during("dive", self._improvement.begin(root, self._diver))
        if options.method != "dive":
            yield from self._close_gap(tree or start)

    def _root(self, prices: Callable[[], DualBound]) -> Generator[None, None, Node]:
        """Start again whenever the prices assume a larger fleet."""
        while True:
            start = prices()
            rounds = solve_root(self._context, self.pricing, start)
            while prices().fleet == start.fleet:
                try:
                    next(rounds)
                except StopIteration as end:
                    node: Node = end.value
                    return node
                yield

    def _close_gap(self, start: Tree | Snapshot) -> Steps:
        """The tree and improvement take turns, until the tree is done."""
        best, improvement = self._best, self._improvement
        optional = improvement.goes_on and bool(best.routes)
        tree = start if isinstance(start, Tree) else self._tree(start, optional=optional)

        def branching() -> float:
            return self._tree_share() if tree and not tree.finished else 0.0

        def improving() -> float:
            return 1 - branching() if best.routes and not (tree and tree.finished) else 0.0

        tasks = []
        if improvement.goes_on:
            tasks.append(Task(best.during("improve", improvement.steps()), improving))
        if tree:
            tasks.append(Task(best.during("tree", self._nodes(tree)), branching))
        yield from take_turns(self._budget, *tasks, lead=self._params.lead)
        if tree:
            best.raise_bound(tree.bound)

    def _tree(self, root: Snapshot, *, optional: bool) -> Tree | None:
        context, budget = self._context, self._budget
        if not root.pricing.is_pairwise:
            if (pairwise := graphs_for_tree(self._problem, budget, optional=optional)) is None:
                return None
            graphs = from_each_depot(self._problem, pairwise)
            root = replace(root, pricing=Pricing(context, graphs))
        return Tree(context, root, self._best, self._diver.dive, budget.params.tree.first_dive)

    def _nodes(self, tree: Tree) -> Steps:
        while True:
            before = tree.nodes
            tree.step()
            self._best.raise_bound(tree.bound)
            if before < tree.nodes <= _FLEET_NODES:
                self._first_bound = self._best.bound
            yield

    def _tree_share(self) -> float:
        """Large where the gap is small, or where the tree has closed much of it.

        It also grows while no better schedule turns up.
        """
        best, unit, params = self._best, self._best.scale.unit, self._params
        gap, closed = best.cost - self._first_bound, best.bound - self._first_bound
        gap = max(gap, 1e-9 * unit)  # not to divide by 0
        share = max(params.at_one_unit * (unit / gap) ** 4, params.all_closed * (closed / gap) ** 2)
        if self._improvement.goes_on and closed < params.well_on * gap:
            limit, (first, rise) = (
                (max, params.small_floor) if self._problem.is_small else (min, params.large_cap)
            )
            share = limit(share, first + rise * self._improvement.fruitless_steps)
        rise, most = params.stale_floor
        share = max(share, min(most, rise * self._improvement.fruitless_steps))
        return min(params.most_share, max(params.least_share, share))
