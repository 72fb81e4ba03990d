"""Schedules without the LP: a greedy pass, then annealing from the flow relaxation's routes."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from evsp._ext.annealing import Annealer
from evsp._ext.charging_plan import cheapest_plan
from evsp._ext.draft import Draft
from evsp._ext.greedy import greedy_routes
from evsp.solver.arrays import Floats
from evsp.solver.context import Context
from evsp.solver.energy import EnergyBound
from evsp.solver.record import Steps

_STEP_SECONDS = 8e-8, 1.3e-7  # without stations and with
_EPOCHS, _EPOCH_STEPS = 60, 40_000  # a run has at least so many epochs, of at most so many steps
_GROWTH, _MOST_STEPS = 1.6, 1e11  # of a run over the last
_PATIENCE = 2  # failures in a row, after which the other recipe gets one try
_ENCORES, _NEAR_MISS = 6, 1.0  # a challenger that lacks under a trip's energy goes on instead
_CHARGES = 3  # about how many batteries a vehicle uses in a day, where it can charge

# Energies are in trips' worth, and costs in the context's units.
_TOLL, _NO_TOLL = 10, 3  # the price of energy, where the flow finds it scarce and where not
_PARDON = 0.9  # per epoch, of every route's extra fine
_POLISH_TEMPERATURES, _POLISH_PENALTY = (0.1, 0.003), 10


@dataclass(frozen=True)
class _Recipe:
    """Pairs run from first to last value. Temperature and penalty are in prices of energy."""

    temperature: tuple[float, float]
    penalty: tuple[float, float]
    doubling: tuple[float, float]  # the deficit at which the penalty is twice as high
    blame: float  # per epoch, the rise of a short route's fine


# Empty running that a trade brings in is hard to get rid of again. So the first recipe evens out
# the routes while deficits are cheap. Charging stops must be moved about, which takes heat.
_GENTLE = _Recipe(temperature=(0.004, 0.001), penalty=(0.03, 5), doubling=(30, 1), blame=1.35)
_HOT = _Recipe(temperature=(0.7, 0.1), penalty=(0.7, 60), doubling=(10, 3), blame=1.22)


def first_schedule(context: Context) -> None:
    routes = greedy_routes(context.connector, context.arrays.limits, context.clock)
    if routes is not None:
        offer(context, routes)


def offer(context: Context, routes: Iterable[tuple[int, Sequence[int]]]) -> None:
    """Offer the record these (depot, trips), each with its cheapest charging."""
    columns = []
    for depot, trips in routes:
        plan = cheapest_plan(context.connector, depot, trips)
        if plan is None:
            return
        columns.append((depot, tuple(trips), plan[0]))
    context.record.offer(columns)


class LocalSearch:
    """Takes turns between a challenger with fewer vehicles and polishing the best schedule."""

    def __init__(self, context: Context, flow: EnergyBound | None) -> None:
        self._context, self._flow, arrays = context, flow, context.arrays
        seed = int(context.random.integers(2**63))
        self._annealer = Annealer(context.connector, arrays, seed, context.clock)
        self._trip_energy = float(arrays.head_energy[: context.trips].mean()) or arrays.capacity
        self._steps = min(3.0 * context.trips**2, 3000.0 * context.trips) + 1000
        self._stride = context.trips  # vehicles that the next challenger does without
        self._charging = context.connector.stations > 0
        self._recipes = [_HOT, _GENTLE] if self._charging else [_GENTLE, _HOT]
        self._failures = 0

    def run(self) -> None:
        for _ in self._context.record.during("local search", self._one_run()):
            if self._context.record.good_enough:
                return

    def runs(self) -> Steps:
        """Search for ever, for longer each time."""
        while True:
            yield from self._context.record.during("local search", self._one_run())
            yield

    def _one_run(self) -> Steps:
        record, steps = self._context.record, int(self._steps)
        self._steps = min(_GROWTH * self._steps, _MOST_STEPS)
        self._context.work += 5e-4 + 2e-5 * self._context.trips  # for making drafts
        if record.vehicles > self._least_fleet():
            yield from self._challenge(steps)
        # While a vehicle may yet be saved, small savings can wait.
        if record.vehicles > self._least_fleet():
            steps //= 8
        yield from self._polish(steps)

    def _least_fleet(self) -> int:
        """With fewer, a schedule cannot exist, or would drive more than it saves."""
        cheapest = self._flow.rounded.vehicles if self._flow and not self._worth().any() else 0
        return max(self._context.record.least_vehicles, cheapest)

    def _challenge(self, steps: int) -> Steps:
        """Anneal a smaller fleet's deficits away. Failing that, add vehicles one at a time."""
        record = self._context.record
        before, fleet = record.vehicles, self._least_fleet()
        if record.routes:
            fleet = max(fleet, len(record.routes) - self._stride)
        price = self._price(_TOLL if self._worth().any() else _NO_TOLL)
        draft = self._flow_draft(fleet, price) or self._best_draft(price * self._worth())
        if not draft:
            return
        recipe = self._recipes[self._failures == _PATIENCE]
        yield from self._repair(draft, fleet, price, recipe, steps, since=0.0)
        for _ in range(_ENCORES):
            if 0 < draft.total_deficit < _NEAR_MISS * self._trip_energy:
                yield from self._repair(draft, fleet, price, recipe, steps, since=0.8)
        reached = record.vehicles <= fleet
        while draft.short_routes and draft.fleet < record.vehicles - 1:
            lacking = draft.total_deficit / self._context.arrays.capacity
            lacking /= _CHARGES if self._charging else 1
            more = min(math.ceil(lacking), record.vehicles - 1 - draft.fleet)
            if not all(self._annealer.add_vehicle(draft) for _ in range(int(more))):
                break
            yield from self._repair(draft, draft.fleet, price, recipe, steps // 4, since=0.55)
        if reached and recipe is not self._recipes[0]:
            self._recipes.reverse()
        self._failures = 0 if reached else self._failures + 1
        stride = 2 * (before - fleet) if reached else (record.vehicles - fleet) / 2
        self._stride = int(np.clip(stride, 1, self._context.trips))

    def _repair(
        self, draft: Draft, fleet: int, price: float, recipe: _Recipe, steps: int, since: float
    ) -> Steps:
        """Follow the recipe from that share of its way, until no route runs short."""
        epochs = max(_EPOCHS, steps // max(_EPOCH_STEPS, 15 * self._context.trips))
        for way in np.linspace(since, 1, epochs).tolist():
            draft.penalty = price * _between(recipe.penalty, way)
            draft.steepness = draft.penalty / (self._trip_energy * _between(recipe.doubling, way))
            temperature = price * self._trip_energy * _between(recipe.temperature, way)
            self._epoch(draft, steps // epochs, temperature, fleet, repair=True)
            if not draft.short_routes and draft.fleet <= fleet:
                break
            draft.reweigh(recipe.blame, _PARDON)
            yield
        if not draft.short_routes:
            offer(self._context, (route[:2] for route in draft.routes()))

    def _polish(self, steps: int) -> Steps:
        """Cool from the best schedule, with a penalty that keeps it feasible now and then."""
        context = self._context
        if not (draft := self._best_draft(np.zeros(context.trips))):
            return
        penalty, epochs = float(_POLISH_PENALTY), _EPOCHS
        for way in np.linspace(0, 1, epochs).tolist():
            draft.penalty = self._price(penalty)
            # A merge saves a vehicle's cost, which would pay for any deficit that is priced low.
            may_merge = draft.penalty * context.arrays.capacity > 10 * context.cheapest_route
            fleet = max(context.record.least_vehicles, draft.fleet - may_merge)
            temperature = context.unit * _between(_POLISH_TEMPERATURES, way)
            self._epoch(draft, steps // epochs, temperature, fleet, repair=False)
            if not draft.short_routes and draft.total_cost < context.record.cost:
                offer(context, (route[:2] for route in draft.routes()))
            rise, fall = (1.3, 0.8) if way < 0.85 else (2, 1)
            penalty = min(1e4, max(0.1, penalty * (rise if draft.short_routes else fall)))
            yield

    def _epoch(
        self, draft: Draft, steps: int, temperature: float, least_fleet: int, *, repair: bool
    ) -> None:
        taken = self._annealer.run(draft, steps, temperature, least_fleet, repair)
        self._context.work += taken * _STEP_SECONDS[self._charging] + 2e-5

    def _worth(self) -> Floats:
        return self._flow.trip_worth() if self._flow else np.zeros(self._context.trips)

    def _price(self, units_per_trip: float) -> float:
        return units_per_trip * self._context.unit / self._trip_energy

    def _flow_draft(self, fleet: int, price: float) -> Draft | None:
        routes = self._flow.routes(fleet) if self._flow else None
        anywhere = range(self._context.depots)
        return self._draft([(anywhere, trips) for trips in routes or ()], price * self._worth())

    def _best_draft(self, worth: Floats) -> Draft | None:
        routes = self._context.record.routes or ()
        return self._draft([([depot], trips) for depot, trips, _ in routes], worth)

    def _draft(
        self, routes: list[tuple[Iterable[int], Sequence[int]]], worth: Floats
    ) -> Draft | None:
        """Each route from the best of its depots, or None if that cannot be done."""
        limits = self._context.arrays.limits
        draft = Draft(self._annealer.links, limits, self._price(_POLISH_PENALTY), worth)
        return draft if routes and all(draft.add(*route) for route in routes) else None


def _between(ends: tuple[float, float], way: float) -> float:
    return float(ends[0] * (ends[1] / ends[0]) ** way)
