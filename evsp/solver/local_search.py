"""Schedules without the LP: a greedy pass, then annealing from the flow relaxation's routes."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from evsp._ext.annealing import Annealer
from evsp._ext.charging_plan import cheapest_plan
from evsp._ext.draft import Draft
from evsp._ext.greedy import greedy_routes
from evsp.solver.context import Context

_EPOCHS = 60  # steps of a schedule of temperatures or penalties
_MOVE_SECONDS = 6e-7
_LONG_ROUTE = 10  # trips
_ATTEMPTS = 4  # at repair, per run

# Temperatures are in the context's units, and penalties in those per battery of deficit.
_REPAIR_TEMPERATURE, _REPAIR_PENALTIES = 0.3, (10, 1000)
_POLISH_TEMPERATURES, _POLISH_PENALTY = (0.1, 0.003), 100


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
    """Takes turns between a challenger with fewer vehicles and polishing the best schedule."""

    def __init__(self, context: Context, flow_routes: list[list[int]] | None) -> None:
        self._context, self._flow_routes, arrays = context, flow_routes, context.arrays
        lasting = (arrays.tail_time - arrays.head_time)[: context.trips].mean()
        wait_cost = 0.3 * context.unit / lasting if lasting > 0 else 0
        seed = int(context.random.integers(2**63))
        self._annealer = Annealer(context.connector, wait_cost, seed, context.clock)
        self._least_fleet = len(flow_routes) if flow_routes else arrays.most_trips_at_once()
        self._challenger = self._flow_draft()
        self._spent, self._budget = 0.0, min(5.0, 6e-7 * context.trips**2)
        # Annealing rivals column generation on long routes, and is no match for it on short ones.
        self._share = 1.0 if context.trips > _LONG_ROUTE * self._least_fleet else 0.005

    def is_due(self) -> bool:
        """Whether its next run fits in its share of the work; method dive has only the first."""
        if self._spent and self._context.options.method != "auto":
            return False
        others = self._context.work - self._spent
        return not self._spent or self._spent + self._budget / 2 <= self._share * others

    def run(self) -> None:
        """Search for a while, and for longer each time."""
        context, record = self._context, self._context.record
        record.enter("local search")
        moves, started = int(self._budget / _MOVE_SECONDS) + 20 * _EPOCHS, context.work
        if self._best_fleet() > self._least_fleet:
            moves //= 2
            self._challenge(moves)
        if not record.good_enough:
            self._polish(moves)
        self._spent += max(context.work - started, 1e-9)
        self._budget = max(1.5 * self._budget, 0.05)

    def _challenge(self, moves: int) -> None:
        """Anneal the deficit away. Failing that, add vehicles while still below the best fleet."""
        for _ in range(_ATTEMPTS):
            if self._best_fleet() <= self._least_fleet:
                return
            if not self._challenger or self._challenger.fleet >= self._best_fleet():
                self._challenger = self._one_vehicle_less()
            if not (draft := self._challenger):
                return
            for penalty in np.geomspace(*_REPAIR_PENALTIES, _EPOCHS):
                draft.penalty = self._penalty(penalty)
                least = min(draft.fleet, self._best_fleet() - 1)
                self._epoch(draft, moves // _ATTEMPTS, _REPAIR_TEMPERATURE, int(least))
                if not draft.short_routes and draft.fleet <= least:
                    break
            room = min(self._best_fleet() - 1 - draft.fleet, draft.short_routes)
            for _ in range(math.ceil(room / 3)):
                self._annealer.add_vehicle(draft)

    def _one_vehicle_less(self) -> Draft | None:
        """The flow's routes, split up to that fleet; or the best schedule, to merge two of."""
        draft = self._flow_draft()
        if not draft:
            return self._best_draft()
        while draft.short_routes and draft.fleet < self._best_fleet() - 1:
            self._context.clock.check()
            if not self._annealer.add_vehicle(draft):
                break
        return draft

    def _polish(self, moves: int) -> None:
        """Cool from the best schedule, with a penalty that keeps it feasible now and then."""
        if not (draft := self._best_draft()):
            return
        penalty = float(_POLISH_PENALTY)
        for epoch, temperature in enumerate(np.geomspace(*_POLISH_TEMPERATURES, _EPOCHS)):
            draft.penalty = self._penalty(penalty)
            # A merge saves a vehicle's cost, which would pay for any deficit that is priced low.
            may_merge = penalty * self._context.unit > 10 * self._context.cheapest_route
            self._epoch(draft, moves, temperature, draft.fleet - may_merge)
            rise, fall = (1.3, 0.8) if epoch < 0.85 * _EPOCHS else (2, 1)
            penalty = min(1e5, max(1, penalty * (rise if draft.short_routes else fall)))

    def _epoch(self, draft: Draft, moves: int, temperature: float, least_fleet: int) -> None:
        context = self._context
        self._annealer.run(draft, moves // _EPOCHS, temperature * context.unit, least_fleet)
        context.work += moves // _EPOCHS * _MOVE_SECONDS
        if not draft.short_routes and draft.total_cost < context.record.cost:
            _offer(context, (route[:2] for route in draft.routes()))

    def _best_fleet(self) -> float:
        routes = self._context.record.routes
        return math.inf if routes is None else len(routes)

    def _flow_draft(self) -> Draft | None:
        anywhere = range(self._context.depots)
        return self._draft([(anywhere, trips) for trips in self._flow_routes or ()])

    def _best_draft(self) -> Draft | None:
        return self._draft(
            [([depot], trips) for depot, trips, _ in self._context.record.routes or ()]
        )

    def _draft(self, routes: list[tuple[Iterable[int], Sequence[int]]]) -> Draft | None:
        """Each route from the best of its depots, or None if that cannot be done."""
        context = self._context
        draft = Draft(context.connector, context.arrays.limits, self._penalty(_REPAIR_PENALTIES[0]))
        return draft if routes and all(draft.add(*route) for route in routes) else None

    def _penalty(self, units_per_battery: float) -> float:
        return units_per_battery * self._context.unit / self._context.arrays.capacity
