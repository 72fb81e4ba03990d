"""Local search for several vehicle types: which mix of them to try, and how to add to it."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from evsp._ext import Floats, Route, Solution
from evsp.solver.annealing.local_search import LocalSearch
from evsp.solver.bounds import AggregatedBound, SmoothedBound
from evsp.solver.budget import Steps, Work
from evsp.solver.context import Context

Mix = NDArray[np.int64]  # vehicles per type


class MixedSearch(LocalSearch):
    """Tries mixes that lie between the best schedule's and the bound's."""

    def __init__(self, context: Context, flow: AggregatedBound | None) -> None:
        super().__init__(context, flow)
        problem, _, best, budget, self._random = context
        self._tuning = params = budget.params.mixed_fleet
        self._progress = 1.0  # how far the next mix lies towards the bound's
        largest = max(kind.start_level * kind.drains for kind in problem.kinds)
        ranges = [k.start_level if k.drains else params.unlimited * largest for k in problem.kinds]
        self._range = np.take(ranges, self._commodities.kind)  # per commodity
        self._rate = params.battery_price * best.scale.route / problem.battery

    def _run(self) -> Steps:
        steps, best = self._next_steps(), self._best
        before = best.cost
        yield from self._try(mix := self._next_mix(), steps)
        most = 1.0 if best.vehicles <= mix.sum() else self._params.closed
        self._progress = min(most, 2 * self._progress) if best.cost < before else self._progress / 2
        if solution := self._from_best(0.0):
            yield from self._polish(solution, steps // self._coolings[0].early_polish)

    def _mix(self, routes: Iterable[Route] | None) -> Mix:
        types = self._commodities.vehicle[[route.commodity for route in routes or ()]]
        return np.bincount(types, minlength=len(self._commodities.counts))

    def _wanted(self) -> Floats:
        """The bound's mix. Without one, the least fleet in the best schedule's shares."""
        commodities, own = self._commodities, self._mix(self._best.routes)
        if isinstance(self.flow, SmoothedBound) and self.flow.vehicles is not None:
            wanted = np.bincount(commodities.vehicle, self.flow.vehicles, len(own))
            return np.minimum(wanted, commodities.counts)
        return own * self._best.least_vehicles / max(1, own.sum())

    def _next_mix(self) -> Mix:
        own, wanted = self._mix(self._best.routes), self._wanted()
        progress = max(self._progress, 1 / max(1, abs(wanted - own).max())) if own.any() else 1.0
        for _ in range(self._tuning.draws):
            # Rounding the running sums keeps the fleet within one of the unrounded.
            sums = np.floor(np.cumsum(own + progress * (wanted - own)) + self._random.random())
            mix = np.diff(sums, prepend=0).astype(np.int64)
            if mix.sum() >= self._best.least_vehicles and (mix != own).any():
                return mix
        return own

    def _try(self, mix: Mix, steps: int) -> Steps:
        best, fleet = self._best, max(int(mix.sum()), self._best.least_vehicles)
        params = self._tuning
        prices = self.flow.charge_prices if isinstance(self.flow, SmoothedBound) else 0.0
        afresh = None if fleet == best.vehicles else self._from_flow(fleet, prices)
        if not (solution := afresh or self._from_best(prices)):
            return
        self._retype(solution, mix)
        solution.keeps_types = True
        yield from self._repair(solution, fleet, self._rate, params.sharing, steps, since=0.0)
        again, closing = steps // params.again_steps, steps // params.closing_steps
        while solution.short_routes:
            if solution.total_deficit < params.half_needed * self._day:
                yield from self._repair_and_reheat(
                    solution, solution.fleet, self._rate, params.closing, closing
                )
            if not (solution.short_routes and self._reinforce(solution)):
                break
            if solution.total_cost > (1 + params.repair_within) * best.cost:
                return
            yield from self._repair(
                solution, solution.fleet, self._rate, params.sharing, again, params.again_from
            )
        plain = None if solution.short_routes else self._from_routes(solution.routes(), 0.0)
        if plain and plain.total_cost < (1 + params.polish_within) * best.cost:
            plain.keeps_types = True  # or a type would go before it had the work that suits it
            yield from self._polish(plain, steps // params.polish_steps)

    @property
    def _day(self) -> float:
        """About the energy that one more vehicle can take over."""
        mean = self._trip_energy * self._problem.trips / max(1, self._best.least_vehicles)
        return max(mean, self._problem.battery) if self._problem.stations else self._problem.battery

    def _retype(self, solution: Solution, mix: Mix) -> None:
        """Bring the solution towards this mix, where that adds least in cost and deficit."""
        vehicle, spare = self._commodities.vehicle, self._mix(solution.routes()) - mix
        moved: set[int] = set()
        moves = sorted(solution.moves(), key=lambda m: m[3] + self._rate * m[4])
        for route, old, new, _, _ in moves:
            helps = spare[vehicle[old]] > 0 > spare[vehicle[new]] and route not in moved
            if helps and solution.move(route, new):
                moved.add(route)
                spare[[vehicle[old], vehicle[new]]] += -1, 1

    def _reinforce(self, solution: Solution) -> bool:
        """Make up for the deficit with more vehicles or stronger ones. Return if any could help."""
        lacking, wanted, helped = solution.total_deficit, self._wanted(), False
        params = self._tuning
        prefers_more = wanted.sum() > self._best.least_vehicles + params.spare_fleet
        left = params.left_to_annealing * lacking
        while lacking > left:
            self._budget.clock.check()
            self._budget.spend(Work.SOLUTIONS, self._problem.trips)
            gain = 0.0
            if prefers_more and lacking > params.half_needed * self._day:
                gain = self._add(solution, wanted)
            if not (gain := gain or self._upgrade(solution) or self._add(solution, wanted)):
                break
            lacking, helped = lacking - gain, True
        return helped

    def _add(self, solution: Solution, wanted: Floats) -> float:
        """Of the type with room that the bound wants most. Returns the range gained."""
        for vehicle in np.argsort(-wanted, kind="stable"):
            of_type = np.flatnonzero(self._commodities.vehicle == vehicle)
            if self._annealer.first.add_vehicle(solution, of_type):
                return self._day
        return 0.0

    def _upgrade(self, solution: Solution) -> float:
        """Change the type of the route that gains range cheapest. Returns the range gained."""
        offers, lacking = [], solution.total_deficit
        for route, old, new, dearer, shorter in solution.moves():
            gain = max(-shorter, self._range[new] - self._range[old])
            if shorter <= 0 < gain:
                value = self._tuning.indirect * min(gain, lacking) - shorter
                offers.append((dearer / value, gain, route, new))
        if not offers:
            return 0.0
        _, gain, route, commodity = min(offers)
        return gain * solution.move(route, commodity)


def local_search_for(context: Context, flow: AggregatedBound | None) -> LocalSearch:
    return (MixedSearch if context.problem.is_mixed else LocalSearch)(context, flow)
