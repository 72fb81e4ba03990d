"""One solution annealed on several threads, in groups of routes drawn anew for each epoch."""

import numpy as np

from evsp._ext import Annealer, Solution, deal, gather
from evsp.solver.budget import Work
from evsp.solver.context import Context


class Annealers:
    def __init__(self, context: Context) -> None:
        self._problem, _, self._best, self._budget, random = context
        self._random = np.random.default_rng(seed := int(random.integers(2**63)))
        self.first = self._annealer(seed)  # its links are those that a solution must be made with
        self._annealers = [self.first]
        problem = self._problem
        mean = max(float(kind.head_energy[: problem.trips].mean()) for kind in problem.kinds)
        self.trip_energy = mean or problem.battery
        self._rate = Work.ANNEALING_WITH_STATIONS if self._problem.stations else Work.ANNEALING

    def run(
        self, solution: Solution, steps: int, temperature: float, least_fleet: int, *, repair: bool
    ) -> None:
        """As `Annealer.run`, with the steps shared between the groups."""
        threads, params = self._budget.threads, self._budget.params.annealing
        if self._best.vehicles <= self._best.least_vehicles:
            threads //= 2  # the last savings need every partner, and other tasks the threads
        count = min(threads, solution.fleet // params.group_routes, steps // params.group_steps)
        if repair:  # a group with nothing to repair would stand idle
            count = min(count, solution.short_routes)
        if count < 2:
            taken = self.first.run(solution, steps, temperature, least_fleet, repair)
            return self._budget.spend(self._rate, taken)

        while len(self._annealers) < count:
            self._annealers.append(self._annealer(int(self._random.integers(2**63))))
        spare = solution.fleet - least_fleet
        order = self._random.permutation(solution.fleet).tolist()
        groups = deal(solution, order, [annealer.kinds for annealer in self._annealers[:count]])

        def anneal(number: int) -> int:
            group = groups[number]
            least = group.fleet - (spare if number == 0 else 0)
            return self._annealers[number].run(group, steps // count, temperature, least, repair)

        self._budget.spend(self._rate, sum(self._budget.map(anneal, range(count))))
        gather(solution, groups)

    def is_stuck(self, solution: Solution) -> bool:
        """Cap the weights. Return whether a route that lacks much has come to its cap."""
        weight, deficit = self._budget.params.annealing.stubborn
        return solution.restrain(weight, self.trip_energy) > deficit * self.trip_energy

    def relieve(self, solution: Solution, fleet: int) -> None:
        """Give the stubbornest route one more vehicle, and take one from wherever that hurts least.

        A line far from the chargers may need one more bus than any exchange of two routes brings.
        """
        anywhere = range(len(self._problem.commodities))
        if solution.fleet <= fleet and self.first.add_vehicle(solution, anywhere):
            self._budget.spend(self._rate, self.first.drop_vehicle(solution))

    def _annealer(self, seed: int) -> Annealer:
        return Annealer(self._problem.connectors, self._problem.arrays, seed, self._budget.clock)
