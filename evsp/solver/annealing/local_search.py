"""Schedules without the LP: annealing from the flow relaxation's routes."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from evsp._ext import Floats, Hold, Route, Solution
from evsp.solver.annealing.groups import Annealers
from evsp.solver.bounds import AggregatedBound
from evsp.solver.budget import Steps, Work
from evsp.solver.context import Context
from evsp.solver.greedy import offer_recharged
from evsp.solver.params.annealing import Cooling

_MOST_STEPS = 1e11  # of a run, so that they can still be counted


class LocalSearch:
    """Takes turns between a fleet-minimising run and polishing the best schedule."""

    def __init__(self, context: Context, flow: AggregatedBound | None) -> None:
        problem, self._best, self._budget = context.problem, context.best, context.budget
        self.flow = flow  # the bound that it takes advice from
        self._params = params = self._budget.params.annealing
        trips, (per_pair, partners, more) = problem.trips, params.first_steps
        self._problem, self._annealer = problem, Annealers(context)
        self._commodities, self._trip_energy = problem.commodities, self._annealer.trip_energy
        self._steps = per_pair * trips * min(trips, partners) + more
        self._enough = math.inf  # about the fleet that the last run would have needed
        self._hope = math.inf  # vehicles that the next run does without
        self._coolings = (
            [params.hot, params.gentle] if problem.stations else [params.packing, params.hot]
        )
        if problem.slots:
            self._coolings = [params.with_plugs, params.with_plugs]
        self._failures = 0
        self._charges = params.charges[bool(problem.stations) + bool(problem.slots)]
        self._fruitless = self._rests = 0  # fresh starts in a row, and runs until the next

    def one_run(self) -> Steps:
        return self._best.during("local search", self._run())

    def runs(self) -> Steps:
        """Search for ever, for longer each time."""
        while True:
            yield from self.one_run()
            yield

    def _next_steps(self) -> int:
        steps = int(self._steps)
        self._steps = min(self._coolings[0].growth * self._steps, _MOST_STEPS)
        self._budget.spend(Work.SOLUTIONS, self._problem.trips)
        return steps

    def _run(self) -> Steps:
        steps = self._next_steps()
        if self._best.vehicles > self._least_fleet():
            yield from self._minimise_fleet(steps)
        if self.flow and self._charges_freely and self._best.routes:
            yield from self._start_afresh(steps)
        if self._best.vehicles > self._least_fleet():
            steps //= self._coolings[0].early_polish
        if solution := self._from_best(0.0):
            yield from self._polish(solution, steps)

    @property
    def _charges_freely(self) -> bool:
        problem, fleet = self._problem, self._best.vehicles
        is_long = problem.trips > self._budget.params.portfolio.long_route * fleet
        return is_long and not problem.is_small and bool(problem.stations) and not problem.slots

    def _start_afresh(self, steps: int) -> Steps:
        """Repair the flow gently: polishing cannot undo the empty running that heat brings in."""
        best, params = self._best, self._params
        before, fleet, is_open = best.cost, int(best.vehicles), best.vehicles > self._least_fleet()
        if is_open and best.scale.cheapest_route > params.dear_vehicle * best.scale.route:
            return
        self._rests -= 1
        is_scarce = self._scarcity().any()
        price = self._price(params.thrifty_price if is_scarce else params.plain_price)
        solution = self._rests < 0 and self._from_flow(fleet, price * self._scarcity(), price)
        if not solution:
            return
        if is_scarce:
            yield from self._repair(solution, fleet, price, params.thrifty, steps, since=0.0)
            is_near = solution.total_deficit < params.thrifty.near_miss * self._trip_energy
            if is_near and (plain := self._from_routes(solution.routes(), 0.0)):
                yield from self._polish(plain, steps // params.fresh_polish)
        else:
            yield from self._repair_and_reheat(solution, fleet, price, params.gentle, steps)
        self._rests = self._fruitless = 0 if best.cost < before else self._fruitless + 1

    def _least_fleet(self) -> int:
        """With fewer, a schedule cannot exist, or would drive more than it saves."""
        cheapest = self.flow.rounded.vehicles if self.flow and not self._scarcity().any() else 0
        return max(self._best.least_vehicles, cheapest)

    def _minimise_fleet(self, steps: int) -> Steps:
        """Anneal a smaller fleet's deficits away. Failing that, add vehicles one at a time."""
        best, params = self._best, self._params
        low = fleet = max(self._least_fleet(), self.flow.likely_fleet if self.flow else 0)
        if self._enough < math.inf:
            fleet = round(max(low, self._enough - self._hope))
        fleet = int(min(fleet, best.vehicles - 1))
        price = self._price(params.scarce_price if self._scarcity().any() else params.plain_price)
        multipliers = price * self._scarcity()
        solution = self._from_flow(fleet, multipliers) or self._from_best(multipliers)
        if not solution:
            return
        cooling = self._coolings[self._failures == params.patience]
        yield from self._repair_and_reheat(solution, fleet, price, cooling, steps)
        reached = best.vehicles <= fleet
        enough = min(best.vehicles, fleet + self._vehicles_lacking(solution))
        self._failures = 0 if reached else self._failures + 1
        if cooling is not self._coolings[0] and not reached and enough > self._enough:
            return  # the other cooling suits less, so it says nothing of the fleet
        while solution.short_routes and solution.fleet < best.vehicles - 1:
            lacking = self._vehicles_lacking(solution)
            more = min(math.ceil(lacking), best.vehicles - 1 - solution.fleet)
            add, anywhere = self._annealer.first.add_vehicle, range(len(self._commodities))
            if not all(add(solution, anywhere) for _ in range(int(more))):
                break
            brief, since = steps // params.added_steps, params.added_from
            yield from self._repair(solution, solution.fleet, price, cooling, brief, since)
        if reached and cooling is not self._coolings[0]:
            self._coolings.reverse()
        gain, self._enough = self._enough - enough, enough
        self._hope = max(0.0, 2 * gain if reached else min(gain, params.closed * (enough - low)))

    def _vehicles_lacking(self, solution: Solution) -> float:
        return solution.total_deficit / self._problem.battery / self._charges

    def _repair_and_reheat(
        self, solution: Solution, fleet: int, price: float, cooling: Cooling, steps: int
    ) -> Steps:
        """A whole repair, and reheats while it is a near miss."""
        yield from self._repair(solution, fleet, price, cooling, steps, since=0.0)
        for _ in range(self._params.reheats):
            if 0 < solution.total_deficit < cooling.near_miss * self._trip_energy:
                yield from self._repair(solution, fleet, price, cooling, steps, cooling.reheat_from)

    def _repair(
        self,
        solution: Solution,
        fleet: int,
        price: float,
        cooling: Cooling,
        steps: int,
        since: float,
    ) -> Steps:
        """Follow the cooling from that share of it on, until no route runs short."""
        params, (most, per_trip) = self._params, self._params.epoch_steps
        epochs = max(params.epochs, steps // max(most, per_trip * self._problem.trips))
        due, until, pause = params.reliefs
        for progress in np.linspace(since, 1, epochs).tolist():
            solution.penalty = price * between(cooling.penalty, progress)
            doubling = self._trip_energy * between(cooling.doubling, progress)
            solution.steepness = solution.penalty / doubling
            temperature = price * self._trip_energy * between(cooling.temperature, progress)
            self._annealer.run(solution, steps // epochs, temperature, fleet, repair=True)
            if not solution.short_routes and solution.fleet <= fleet:
                break
            excused = cooling.excused * solution.total_deficit / solution.fleet
            rise = (1 + between(cooling.weight_gain, progress)) / cooling.weight_decay
            solution.reweigh(rise, cooling.weight_decay, excused)
            if cooling.relieves and self._annealer.is_stuck(solution) and due < progress < until:
                self._annealer.relieve(solution, fleet)
                due = progress + pause
            yield
        if not solution.short_routes:
            offer_recharged(self._problem, solution.routes(), self._best)

    def _polish(self, solution: Solution, steps: int) -> Steps:
        """Cool from a schedule, with a penalty that keeps it feasible now and then."""
        best, capacity, params = self._best, self._problem.battery, self._params
        penalty, epochs = float(params.polish_penalty), params.epochs
        for progress in np.linspace(0, 1, epochs).tolist():
            solution.penalty = self._price(penalty)
            may_merge = solution.penalty * capacity > params.merging * best.scale.cheapest_route
            fleet = max(best.least_vehicles, solution.fleet - may_merge)
            temperature = best.scale.unit * between(params.polish_temperatures, progress)
            self._annealer.run(solution, steps // epochs, temperature, fleet, repair=False)
            if not solution.short_routes and solution.total_cost < best.cost:
                offer_recharged(self._problem, solution.routes(), self._best)
            rise, fall = params.wavering if progress < params.close_from else params.closing
            penalty = penalty * (rise if solution.short_routes else fall)
            penalty = float(np.clip(penalty, *params.penalties))
            yield

    def _scarcity(self) -> Floats:
        return self.flow.trip_multipliers() if self.flow else np.zeros(self._problem.trips)

    def _price(self, units_per_trip: float) -> float:
        return units_per_trip * self._best.scale.unit / self._trip_energy

    def _from_flow(
        self, fleet: int, multipliers: Floats | float, price: float = 0.0
    ) -> Solution | None:
        routes = self.flow.routes(fleet, price) if self.flow else None
        anywhere = range(len(self._commodities))
        return self._solution([(anywhere, trips, ()) for trips in routes or ()], multipliers)

    def _from_best(self, multipliers: Floats | float) -> Solution | None:
        return self._from_routes(self._best.routes or (), multipliers)

    def _from_routes(self, routes: Iterable[Route], multipliers: Floats | float) -> Solution | None:
        return self._solution([([r.commodity], r.trips, r.holds) for r in routes], multipliers)

    def _solution(
        self,
        routes: list[tuple[Iterable[int], Sequence[int], Iterable[Hold]]],
        multipliers: Floats | float,
    ) -> Solution | None:
        """Each route from the best of its commodities, or None if that cannot be done."""
        multipliers = np.broadcast_to(multipliers, (len(self._problem.kinds), self._problem.trips))
        penalty = self._price(self._params.polish_penalty)
        solution = Solution(self._annealer.first.kinds, self._commodities, penalty, multipliers)
        return solution if routes and all(solution.add(*route) for route in routes) else None


def between(ends: tuple[float, float], progress: float) -> float:
    return float(ends[0] * (ends[1] / ends[0]) ** progress)
