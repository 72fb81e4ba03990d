"""The energy bound for several vehicle types, in which each keeps to its own battery and count."""

import math
from dataclasses import replace

from evsp._ext import Floats
from evsp.solver.best import Best
from evsp.solver.budget import Budget, Steps
from evsp.solver.relaxation.edges import Edges
from evsp.solver.relaxation.energy import EnergyBound
from evsp.solver.relaxation.smoothing import Smoothing

_ROUGH_WIDTH = 3e-3  # routes; the mix of types is then clear enough for annealing to start
_STALL = 2e-4  # of the bound; a stage that gains less is the last
_FLEET_ROUNDING = 0.02  # vehicles; a smoothed fleet this near the known least will not raise it


class MixedBound(EnergyBound):
    """Pooled charge would let a vehicle change its type, so this follows levels on ladders."""

    def __init__(self, edges: Edges, best: Best, budget: Budget) -> None:
        super().__init__(edges, best, budget)
        self._cost: Smoothing | None = None
        self.finished = False  # whether the bound on the cost has stopped rising

    @property
    def vehicles(self) -> Floats | None:
        """Per home, as the bound would have them."""
        return self._cost.vehicles if self._cost else None

    @property
    def is_behind(self) -> bool:
        return self._cost is not None and self._best.least_vehicles > self._cost.vehicles.sum() + _FLEET_ROUNDING

    def first_rounds(self) -> Steps:
        self.count_vehicles()
        if not self.plain.feasible:
            return
        if not self._best.routes and self.edges.problem.homes.most_vehicles < math.inf:
            yield from self._bound_fleet()
        route = self._best.scale.route
        self._cost = Smoothing(self.edges, self.plain.prizes, route, self._budget, fleet_only=False)
        while self._cost.width > _ROUGH_WIDTH:
            yield from self._stage(self._cost)

    def later_rounds(self) -> Steps:
        yield from self.round_up()
        self.finished = True
        yield from self._bound_fleet()
        if self.is_behind:
            yield from self.round_up()

    def round_up(self) -> Steps:
        cost, before = self._cost, -math.inf
        while cost and not (cost.is_sharp and cost.prices.bound < before * (1 + _STALL)):
            before = cost.prices.bound
            yield from self._stage(cost)

    def _stage(self, cost: Smoothing) -> Steps:
        best = self._best
        for _ in cost.stage(best.least_vehicles, best.scale.most_vehicles(best.cutoff)):
            best.raise_bound(cost.prices.bound)
            if cost.prices.bound > self.rounded.bound:
                self.rounded = cost.prices
            yield

    def _bound_fleet(self) -> Steps:
        best, before = self._best, -math.inf
        most = min(best.vehicles, self.edges.problem.homes.most_vehicles + 1)
        fleet = Smoothing(self.edges, self.fleet_prices.prizes, 1.0, self._budget, fleet_only=True)
        while best.least_vehicles < min(most, best.vehicles):
            for _ in fleet.stage(best.least_vehicles, most):
                best.raise_fleet(min(most, fleet.prices.bound))
                yield
            if fleet.is_sharp and fleet.prices.bound < before * (1 + _STALL):
                break
            before = fleet.prices.bound
        self.fleet_prices = replace(fleet.prices, fleet=0, vehicle_prize=0.0)
