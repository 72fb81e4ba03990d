"""Schedules without the LP: a greedy pass, then annealing from the flow relaxation's routes."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from evsp._ext.annealing import Annealer
from evsp._ext.charging_plan import cheapest_plan
from evsp._ext.draft import Draft
from evsp._ext.greedy import greedy_routes
from evsp.solver.context import Context
from evsp.solver.knob import K

_EPOCHS = 60  # steps of a cooling schedule
_MOVE_SECONDS = 3e-7


def first_schedule(context: Context) -> None:
    routes = greedy_routes(context.connector, context.arrays.limits, context.clock)
    if routes is not None:
        _offer(context, routes)


def _offer(context: Context, routes: Iterable[tuple[int, Sequence[int]]]) -> None:
    columns = []
    for depot, trips in routes:
        plan = cheapest_plan(context.connector, depot, trips)
        if plan is None:
            return
        columns.append((depot, tuple(trips), plan[0]))
    context.record.offer(columns)


class LocalSearch:
    """Alternates between a challenger with too few vehicles and polishing the best schedule."""

    def __init__(self, context: Context, flow_routes: list[list[int]] | None) -> None:
        self._context, arrays = context, context.arrays
        lasting = (arrays.tail_time - arrays.head_time)[: context.trips].mean()
        wait_cost = K("WC", 0.3) * context.unit / lasting if lasting > 0 else 0
        seed = int(context.random.integers(2**63))
        self._annealer = Annealer(context.connector, wait_cost, seed, context.clock)
        self._least_fleet = len(flow_routes) if flow_routes else 1
        anywhere = range(context.depots)
        self._challenger = self._draft((anywhere, trips) for trips in flow_routes or ()) if flow_routes else None

    def run(self, seconds: float) -> None:
        """Search for about that much work."""
        record, moves = self._context.record, int(seconds / _MOVE_SECONDS)
        if self._fleet() > self._least_fleet or record.routes is None:
            self._challenge(moves // 2)
            moves //= 2
        if record.routes is not None and not record.good_enough:
            self._polish(moves)

    def _fleet(self) -> float:
        routes = self._context.record.routes
        return math.inf if routes is None else len(routes)

    def _draft(self, routes: Iterable[tuple[Iterable[int], Sequence[int]]]) -> Draft | None:
        context = self._context
        draft = Draft(context.connector, context.arrays.limits, self._penalty(K("P0", 10.0)))
        return draft if all(draft.add(depots, trips) for depots, trips in routes) else None

    def _best_draft(self) -> Draft | None:
        return self._draft(([depot], trips) for depot, trips, _ in self._context.record.routes or ())

    def _penalty(self, units_per_battery: float) -> float:
        return units_per_battery * self._context.unit / self._context.arrays.capacity

    def _challenge(self, moves: int) -> None:
        """Anneal the deficit away. Failing that, add vehicles while still below the best fleet."""
        for _ in range(int(K("TRIES", 4))):
            draft = self._challenger
            if (draft is None or draft.fleet >= self._fleet()) and self._context.record.routes:
                draft = self._challenger = self._best_draft()
            if draft is None or (self._fleet() <= self._least_fleet and self._context.record.routes):
                return
            self._repair(draft, moves // int(K("TRIES", 4)))
            if draft.short_routes:
                room = min(self._fleet() - 1 - draft.fleet, draft.short_routes)
                for _ in range(math.ceil(room / 3)):
                    self._annealer.add_vehicle(draft)

    def _repair(self, draft: Draft, moves: int) -> None:
        temperature = K("RT", 0.3) * self._context.unit
        for penalty in np.geomspace(K("RP0", 10.0), K("RP1", 1000.0), _EPOCHS):
            draft.penalty = self._penalty(penalty)
            self._epoch(draft, moves, temperature, min(draft.fleet, self._fleet() - 1))
            if K("VS", 0) > 1: print(f"  repair {self._context.clock.seconds:.1f} pen {penalty:.0f} fleet {draft.fleet} short {draft.short_routes} def {draft.total_deficit:.1f} cost {draft.total_cost:.0f}")
            if not draft.short_routes and draft.fleet <= self._least_fleet:
                return
        if K("VS", 0): print(f"repair {self._context.clock.seconds:.1f} fleet {draft.fleet} short {draft.short_routes} def {draft.total_deficit:.1f} cost {draft.total_cost:.0f}")

    def _polish(self, moves: int) -> None:
        """Cool from the best schedule, with a penalty that keeps it feasible now and then."""
        draft = self._best_draft()
        if draft is None:
            return
        lowest, highest = self._penalty(1), self._penalty(1e5)
        draft.penalty = self._penalty(K("PP", 100.0))
        for temperature in np.geomspace(K("T0", 0.1), K("T1", 0.003), _EPOCHS):
            self._epoch(draft, moves, temperature * self._context.unit, draft.fleet - (draft.penalty * self._context.arrays.capacity > self._context.cheapest_route*10))
            change = K("PU", 1.3) if draft.short_routes else K("PD", 0.8)
            draft.penalty = min(highest, max(lowest, draft.penalty * change))
            if K("VS", 0) > 1: print(f"  polish {self._context.clock.seconds:.1f} T {temperature:.4f} pen {draft.penalty/lowest:.0f} fleet {draft.fleet} short {draft.short_routes} def {draft.total_deficit:.1f} cost {draft.total_cost:.0f}")
        if K("VS", 0): print(f"polish {self._context.clock.seconds:.1f} fleet {draft.fleet} short {draft.short_routes} def {draft.total_deficit:.1f} cost {draft.total_cost:.0f} best {self._context.record.cost:.1f}")

    def _epoch(self, draft: Draft, moves: int, temperature: float, least_fleet: float) -> None:
        self._annealer.run(draft, moves // _EPOCHS, temperature, int(least_fleet))
        self._context.work += moves // _EPOCHS * _MOVE_SECONDS
        if not draft.short_routes and draft.total_cost < self._context.record.cost:
            _offer(self._context, (route[:2] for route in draft.routes()))
