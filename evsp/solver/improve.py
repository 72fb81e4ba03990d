"""Improvement: free a group of related routes and solve their trips again, as a small instance."""

import math

import numpy as np

from evsp._ext.columns import Columns
from evsp._ext.restriction import Restriction
from evsp.solver.ascent import Ascent
from evsp.solver.column_generation import Node, Snapshot
from evsp.solver.context import Context
from evsp.solver.demand import Demand
from evsp.solver.diving import dive
from evsp.solver.graph import all_arcs, graph_on
from evsp.solver.knob import K
from evsp.solver.master import Start
from evsp.solver.pricing import Pricing
from evsp.solver.record import Column, Incumbent
from evsp.solver.tree import Tree


class Regrouping:
    def __init__(self, context: Context, root: Snapshot, values) -> None:
        self._context, self._root = context, root
        self._size = float(K("GS", 150))  # trips to free
        columns, duals = root.master.columns, root.duals
        self._depot_duals = duals[context.trips :] + duals[-1]
        reduced = np.maximum(columns.reduced_costs(duals, self._depot_duals), 0)
        weight = values + K("RW", 0.1) * np.exp(-reduced / (K("RS", 0.1) * context.unit))
        self._tails, self._heads, self._weights = columns.connections(weight)
        t, h, fl = columns.connections(values)
        self._flow = dict(zip(zip(t.tolist(), h.tolist()), fl.tolist()))
        self._sizes = {}
        self._current, self._idle, self._tabu, self._steps = None, 0, {}, 0

    def step(self) -> None:
        context, record = self._context, self._context.record
        assert record.routes is not None
        self._steps += 1
        self._tabu = {k: v for k, v in self._tabu.items() if v[1] > self._steps}
        if self._current is None or (not self._tabu and sum(r[2] for r in self._current) > record.cost + K("DEV", 0.2) * context.unit):
            self._current = record.routes
        routes = self._current
        kick = self._idle >= K("IDLE", 1000)
        kind = context.random.choice(list(K("KIND", "r")))
        self._size = self._sizes.get(kind, K("GS", 180))
        size = self._size
        if kind == "m": self._size *= 1.5
        chosen = self._related(routes) if kind in "rm" else set(range(len(routes)))
        self._size = size
        pairs = [p for k in chosen for p in zip(routes[k][1], routes[k][1][1:])]
        self._joined = []
        if kind != "r":
            if kind in "am":
                score = np.array([self._flow.get(p, 0) for p in pairs]) + K("AN", 0.5) * context.random.random(len(pairs))
            else:
                mid = context.random.integers(context.trips)
                score = np.array([max(a - mid, mid - b) for a, b in pairs]) * 1.0
                if kind == "x": score = score / context.trips + np.array([self._flow.get(p, 0) for p in pairs]) * 0.3
            self._joined = [pairs[k] for k in np.argsort(-score)[:max(0, len(pairs) + len(chosen) - int(self._size))]]
        freed = [route for k, route in enumerate(routes) if k in chosen]
        kept = [route for k, route in enumerate(routes) if k not in chosen]
        best = Incumbent(freed, whole_costs=record.whole_costs)
        if kick:
            cands = [p for p in set(pairs) - set(self._joined) if self._flow.get(p, 0) < 0.05]
            for k in context.random.permutation(len(cands))[:int(K("NK", 3))]:
                self._tabu[cands[k][0]] = (cands[k][1], self._steps + K("TEN", 6))
            best.cost += K("KD", 0.7) * context.unit
        before, t0 = best.cost, context.clock.seconds
        try:
            settled = self._solve(freed, kept, best)
        finally:
            record.offer(kept + (best.routes or []))
        if best.cost < before:
            self._current, self._idle = kept + best.routes, 0
        else:
            self._idle += 1
            if kick: self._tabu = {}
        if K("VI", 0): print(f"{kind} {context.clock.seconds:.1f} size {self._size:.0f} routes {len(freed)} gap {before - self._lp:.1f} gain {before - best.cost:.1f} settled {settled} t {self._t1 - t0:.2f} {context.clock.seconds - self._t1:.2f} total {record.cost - record.bound:.1f} cur {sum(r[2] for r in self._current) - record.bound:.1f} {kick}")
        self._size *= K("GU", 1.04) if settled else K("GD", 0.96)
        self._sizes[kind] = min(self._size, context.trips)

    def _related(self, routes: list[Column]) -> set[int]:
        """Grow a group from a route that the duals find dear, along the relaxation's connections."""
        random = self._context.random
        owner = np.empty(self._context.trips, dtype=np.int64)
        for k, route in enumerate(routes):
            owner[list(route[1])] = k
        links = np.zeros((len(routes), len(routes)))
        np.add.at(links, (owner[self._tails], owner[self._heads]), self._weights)
        links += links.T
        excess = Columns(routes).reduced_costs(self._root.duals, self._depot_duals)
        excess = np.maximum(excess, 0) + K("EXB", 0.02) * self._context.unit
        chosen: set[int] = set()
        pull, appeal, size = np.full(len(routes), 1e-3), excess.copy(), 0
        excess = excess ** K("EXP", 0.3)
        while size < self._size and len(chosen) < len(routes):
            k = int(random.choice(len(routes), p=appeal / appeal.sum()))
            chosen.add(k)
            size += len(routes[k][1])
            pull, excess[k] = pull + links[k], 0
            appeal = pull ** K("PW", 3.0) * excess
        return chosen

    def _solve(self, freed: list[Column], kept: list[Column], best: Incumbent) -> bool:
        """Search for better routes for the freed trips. Return whether none can be left."""
        context, root = self._context, self._root
        trips = np.sort(np.concatenate([route[1] for route in freed])).astype(np.int32)
        others = Restriction(context.depots, context.trips).close(
            range(context.depots), [trip for route in kept for trip in route[1]]
        )
        duals = root.duals.copy()
        for tail, (head, _) in self._tabu.items():
            others.part(tail, head)
        for tail, head in sorted(self._joined, reverse=True):
            others.join(tail, head)
            duals[tail] += duals[head]
            duals[head] = 0
        trips = np.setdiff1d(trips, [head for _, head in self._joined]).astype(np.int32)
        if root.pricing.graph.pairwise:
            pricing = root.pricing.fork()
            pricing.restrict(others)
            pricing = Pricing(context, pricing.graph, pricing.arcs, len(trips))
        else:
            graph = graph_on(context, trips)
            pricing = Pricing(context, graph, [all_arcs(graph)] * context.depots, len(trips))
        sent = np.bincount([route[0] for route in kept], minlength=context.depots)
        demand = Demand.of(context, trips, context.arrays.limits - sent)
        if fleet := root.master.demand.lower[-1]:
            demand = demand.with_bounds(len(duals) - 1, max(0, fleet - len(kept)), math.inf)
        columns = root.master.columns.where(others.allowed_columns(root.master.columns))
        mine = Columns(freed)
        columns.extend(mine.where(others.allowed_columns(mine)))
        if K("LA", 0):
            ascent = Ascent(context, pricing, demand, duals, columns)
            for _ in ascent.rounds(best.cutoff, K("LT", 0.1), K("LA", 0)): pass
            start = Snapshot(pricing, ascent.start(), ascent.duals, ascent.bound)
        else:
            start = Snapshot(pricing, Start(demand, columns), duals, 0.0)
        node = Node(context, start)
        ok = node.solve(best.cutoff, width=K("LW", 0.1))
        self._lp, self._t1 = node.bound, context.clock.seconds
        if not ok:
            return True
        tree = Tree(context, node.snapshot(), best)
        tree._next_dive = K("LD", 1)
        while not tree.finished and tree.nodes < K("LN", 5):
            tree.step()
        return tree.finished
