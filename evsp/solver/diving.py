"""Diving: fix what the relaxation likes best, solve it again, and go on until it is whole."""

import math

import numpy as np

from evsp._ext.restriction import Restriction
from evsp.solver.branching import Connection, Home, fleet_branches
from evsp.solver.column_generation import Node, Snapshot
from evsp.solver.context import Context
from evsp.solver.knob import K
from evsp.solver.master import ZERO
from evsp.solver.record import Column, Incumbent


def dive(context: Context, start: Snapshot, incumbent: Incumbent, noise=0.0, on=None) -> None:
    """Offer the incumbent a schedule from below `start`, if the dive ends in a better one."""
    node = Node(context, start)
    if (on or context.options.dive_on) == "connections" and start.pricing.graph.pairwise:
        routes = _dive_on_connections(node, incumbent.cutoff, noise)
    else:
        routes = _dive_on_routes(node, incumbent.cutoff)
    if routes is not None:
        incumbent.offer(routes)


def _dive_on_routes(node: Node, cutoff: float) -> list[Column] | None:
    """The paper's dive. Its first steps try several routes and keep the one that costs least."""
    context, options = node.context, node.context.options
    fixed: list[Column] = []
    depth = 0
    solved = node.solve(cutoff)
    while solved:
        if (rest := node.schedule()) is not None:
            return fixed + rest
        ranked = _by_value(node)
        if depth < (options.strong_dive_depth or 0) and options.strong_dive_candidates:
            before = node.snapshot()
            trials = [(Node(context, before), route) for route in ranked[: options.strong_dive_candidates]]
            for trial, route in trials:
                _fix_route(trial, route)
                trial.solve(cutoff - route[2])
            node, best = min(trials, key=lambda trial: trial[0].bound + trial[1][2])
            chosen = [best]
        else:
            if K("LK", 0) and node.master.values.max() < 0.999:
                def est(route):
                    ok = Restriction(context.depots, context.trips).close(range(context.depots), route[1]).allowed_columns(node.master.columns)
                    ok[index[route]] = True
                    return (node.master.value_with(ok, int(K("LP", 30))) - node.master.value) / len(route[1]) ** K("LL", 0.0)
                index = {node.master.columns[k]: k for k in np.flatnonzero(node.master.values > ZERO)}
                ranked = sorted(ranked[:int(K("LK", 0))], key=est)
            chosen = _disjoint(ranked, max(options.dive_routes or 1, np.count_nonzero(node.master.values > K("RTH", 2.0))))
            for route in chosen:
                _fix_route(node, route)
        fixed += chosen
        cutoff -= sum(route[2] for route in chosen)
        depth += 1
        context.record.counts["nodes"] += 1
        if K("RTRIM", 0): node.master.trim(int(K("RTRIM", 0) * node.master.demand.lower.sum()))
        if K("RN", 0):
            for k, _ in enumerate(node.rounds(cutoff, K("RS_", 0.0) * context.unit)):
                if k >= K("RN", 0) and not node.master.needs_elastic:
                    node.duals = node.master.duals
                    break
            solved = node.bound < cutoff
        else:
            solved = node.solve(cutoff, K("RS_", 0.0) * context.unit)
        if K("VD", 0): print(f"{context.clock.seconds:.2f} {node.master.value+sum(r[2] for r in fixed)-context.record.bound:.1f} top {node.master.values.max():.2f} pos {(node.master.values>ZERO).sum()} arcs {sum(map(len,node.pricing.arcs))}", dict(context.record.counts))
    return None


def _by_value(node: Node) -> list[Column]:
    """The routes in use, largest value first, ties broken at random."""
    values = node.master.values
    used = node.context.random.permutation(np.flatnonzero(values > ZERO))
    score = values[used]
    if K("SC", 0):
        ctx = node.context
        t, h, fl = node.master.columns.connections(values)
        flow = dict(zip(zip(t.tolist(), h.tolist()), fl.tolist()))
        served, _ = node.master.columns.usage(values, ctx.depots, ctx.trips)
        score = []
        for k in used:
            d, trips, _ = node.master.columns[k]
            a = [1 - flow[p] for p in zip(trips, trips[1:])]
            b = 1 - served[d, list(trips)]
            score.append({1: -(sum(a) + b[0] + b[-1]) / (len(a) + 2), 2: -(sum(a) + b[0] + b[-1]), 3: values[k] - (sum(a) + b.sum()) / (2 * len(b))}[K("SC", 0)])
        score = np.array(score)
    order = used[np.argsort(-np.round(score, 6), kind="stable")]
    return [node.master.columns[k] for k in order]


def _disjoint(ranked: list[Column], most: int) -> list[Column]:
    chosen: list[Column] = []
    served: set[int] = set()
    for route in ranked:
        if len(chosen) < most and served.isdisjoint(route[1]):
            chosen.append(route)
            served.update(route[1])
    return chosen


def _fix_route(node: Node, route: Column) -> None:
    """Take the route's trips and vehicle out of the node's problem."""
    context, master = node.context, node.master
    depot, trips, cost = route
    node.restrict(Restriction(context.depots, context.trips).close(range(context.depots), trips))
    master.bound_rows(list(trips), 0, 0)
    node.bound -= cost
    for row in (context.trips + depot, len(node.duals) - 1):
        lower, upper = master.demand.lower[row], master.demand.upper[row]
        master.bound_rows([row], max(0, lower - 1), max(0, upper - 1))
        if upper < 1:
            node.bound = math.inf


def _dive_on_connections(node: Node, cutoff: float, noise) -> list[Column] | None:
    """Fix a few strong connections at a time. A step that costs too much is undone."""
    context = node.context
    slack = K("DS", 0.02) * context.unit
    retreats = int(K("RET", 4))
    solved = node.solve(cutoff, slack)
    while solved:
        if (routes := node.schedule()) is not None:
            return routes
        context.record.counts["nodes"] += 1
        node.master.trim(int(K("DK", 2) * len(node.master.rows)))
        if by_fleet := fleet_branches(node):
            by_fleet[0].apply(node)
            solved = node.solve(cutoff, slack)
            continue
        before, value = node.snapshot(), node.master.value
        restriction, opposite = _strong_connections(node, noise)
        node.restrict(restriction)
        limit = min(cutoff, value + K("JUMP", 3.0) * context.unit) if retreats else cutoff
        solved = node.solve(limit, slack)
        if K("VD", 0): print(f"{context.clock.seconds:.2f} {value:.1f} -> {node.master.value:.1f} {solved} pos {(node.master.values>ZERO).sum()} arcs {sum(map(len,node.pricing.arcs))}", dict(context.record.counts))
        if not solved and retreats:
            retreats -= 1
            node = Node(context, before)
            opposite.apply(node)
            solved = node.solve(cutoff, slack)
    return None


def _strong_connections(node: Node, noise) -> tuple[Restriction, Connection | Home]:
    """What to fix next, and the opposite of its first choice."""
    context, master = node.context, node.master
    tails, heads, flows = master.columns.connections(master.values)
    split = np.flatnonzero((flows < 1 - 10 * ZERO) & (flows > 10 * ZERO))
    if K("HOM", 0.0):
        served, _ = master.columns.usage(master.values, context.depots, context.trips)
        share, home = served.max(axis=0), served.argmax(axis=0)
        frac = np.flatnonzero((share < 1 - 10 * ZERO) & (share > 0))
        if len(frac) and share[frac].max() > K("HMIN", 0.0):
            frac = frac[np.argsort(-share[frac] - (noise + 1e-9) * context.random.random(len(frac)))]
            restriction = Restriction(context.depots, context.trips)
            for t in frac[:max(1, int(K("HOM", 0.0) * len(frac)))]:
                restriction.close([d for d in range(context.depots) if d != home[t]], [t])
            return restriction, Home(int(frac[0]), int(home[frac[0]]), False)
    if not len(split):
        served, _ = master.columns.usage(master.values, context.depots, context.trips)
        served[served > 1 - 10 * ZERO] = 0
        depot, trip = map(int, np.unravel_index(served.argmax(), served.shape))
        return Home(trip, depot, True).restriction(context), Home(trip, depot, False)
    score = flows[split] + (noise + 1e-9) * context.random.random(len(split))
    split = split[np.argsort(-score)]
    count = max(1, min(int(K("DF", 0.03) * len(split)), np.count_nonzero(flows[split] > K("DMIN", 0.6))))
    restriction = Restriction(context.depots, context.trips)
    whole = np.flatnonzero(flows >= 1 - 10 * ZERO) if K("WHOLE", 1) else []
    for k in (*whole, *split[:count]):
        restriction.join(tails[k], heads[k])
    return restriction, Connection(int(tails[split[0]]), int(heads[split[0]]), False)
