"""The energy bound: the flow relaxation, with multipliers that make it pay for its charge.

It bounds the fleet, rounds that up, and bounds the cost of schedules with so many vehicles.
"""

import copy
from functools import cached_property
from itertools import islice, takewhile
from typing import Self

import numpy as np

from evsp._ext import Floats
from evsp.solver.best import Best
from evsp.solver.bounds.decomposition import routes_of
from evsp.solver.bounds.edges import Edges
from evsp.solver.bounds.flow import FlowProblem
from evsp.solver.bounds.multipliers import MultiplierSearch
from evsp.solver.budget import Budget, Steps, Work
from evsp.solver.colgen import DualBound

_FLEET_ROUNDING = 1e-6  # vehicles


class AggregatedBound:
    def __init__(
        self, edges: Edges, best: Best, budget: Budget, plain: Edges | None = None
    ) -> None:
        """Starts with the flow that ignores batteries, on `plain` if that relaxes the edges."""
        self.edges, self._plain_edges = edges, plain or edges
        self._best, self._budget = best, budget
        self._params = budget.params.aggregated
        self._problem = self._any_fleet = self._with_fleet(0)
        self.plain = self._problem.solve(self._plain_edges.cost)
        self.unrounded: DualBound = self.plain  # the best bound on the linear relaxation
        self.rounded: DualBound = self.plain  # the best on the cost
        best.raise_bound(self.plain.bound)
        self._multipliers = np.zeros(edges.vertices + len(edges.slots))  # of the best fleet bound
        self.fleet_prices = DualBound(0.0, np.zeros(edges.trips))  # likewise, in vehicles
        self._fleet_search: MultiplierSearch | None = None

    @cached_property
    def _search(self) -> MultiplierSearch:
        self._budget.spend(Work.AGGREGATION, self.edges.arcs)
        return MultiplierSearch(self.edges, self._budget)

    def _with_fleet(self, least: int) -> FlowProblem:
        return FlowProblem(self._plain_edges, self._best.scale, self._budget, least)

    def count_vehicles(self) -> None:
        """Bound the fleet without regard to batteries."""
        if self.plain.feasible and self._best.least_vehicles < self.plain.vehicles:
            leaving = (self._plain_edges.tail < self.edges.depots).astype(float)
            self._best.raise_fleet(self._any_fleet.solve(leaving, fleet_only=True).bound)

    def first_rounds(self) -> Steps:
        """With multipliers by time of day, which mostly settle the matter."""
        params = self._params
        most = params.steps_with_plugs[0] if len(self.edges.slots) else params.most_steps
        yield from islice(self._raise_cost(params.rough_cost), most)
        yield from islice(self._raise_fleet(), most)
        yield from islice(self.round_up(), most)

    def later_rounds(self) -> Steps:
        """With a multiplier for each vertex, which tells parts of the network apart.

        Slots' duals need far more rounds by time of day first; finer sets would hold them back.
        """
        for most in self._params.steps_with_plugs[1:] if len(self.edges.slots) else ():
            rounds = islice(self._raise_fleet(), most)
            yield from takewhile(lambda _: not self.is_behind, rounds)
            yield from islice(self.round_up(), most)
        yield from self._raise_fleet(anywhere=True)
        yield from self.round_up()
        yield from self._raise_cost(self._params.fine_cost, anywhere=True)

    def round_up(self) -> Steps:
        """Bound the cost anew, given the least fleet that is known by now."""
        if self.is_behind:
            self._problem = self._with_fleet(self._best.least_vehicles)
        yield from self._raise_cost(self._params.fine_cost)

    @property
    def is_behind(self) -> bool:
        """Whether the least fleet has risen since it was last rounded up."""
        return self._best.least_vehicles > max(self._problem.fleet, self.plain.vehicles)

    @property
    def is_large(self) -> bool:
        return self._plain_edges is not self.edges

    @property
    def likely_fleet(self) -> int:
        """What it may yet prove, if that is known before the proof."""
        return 0

    @property
    def climb(self) -> float | None:
        """Its last rise, if it is still rising much faster than column generation could."""
        return None

    def as_it_stands(self, best: Best, budget: Budget) -> Self:
        """A copy that later rounds leave alone, from which another thread may take advice."""
        other = copy.copy(self)
        other._best, other._budget = best, budget
        return other

    def trip_multipliers(self) -> Floats:
        """How scarce charge is for each kind after each trip, from 0 to 1."""
        multipliers: Floats = self._multipliers[self.edges.at_trip]
        return multipliers / (multipliers.max() or 1)

    def routes(self, fleet: int, price: float = 0.0) -> list[list[int]] | None:
        """So many routes, if there are, that are thrifty where charge is scarce.

        A `price` for the scarcest charge stands in for the one that the least fleet gave.
        """
        edges, scale = self._plain_edges, self._best.scale
        if fleet == self.plain.vehicles and not self._multipliers.any():
            return routes_of(edges, self.plain, self._budget)
        cost = edges.cost
        if self._multipliers.any():
            highest = self._multipliers[edges.at_trip].max() / edges.problem.battery
            route = price / highest if price and highest else scale.route
            cost = self._search.costs(self._multipliers, route, scale.ceiling)[0]
        return routes_of(edges, self._with_fleet(fleet).solve(cost, exact_fleet=True), self._budget)

    def _raise_cost(self, tolerance: float, *, anywhere: bool = False) -> Steps:
        self._search.aim(self._problem, fleet_only=False, anywhere=anywhere)
        for _ in range(self._params.most_steps):
            flow, rising = self._search.step(tolerance)
            self._best.raise_bound(flow.bound)
            if flow.bound > self.rounded.bound:
                self.rounded = flow
                if not flow.fleet:
                    self.unrounded = flow
            yield
            if not rising or (anywhere and self.is_behind):
                return

    def _raise_fleet(self, *, anywhere: bool = False) -> Steps:
        best, search = self._best, self._search
        if not self._multipliers.any():
            self._multipliers = search.multipliers()
        if best.least_vehicles >= best.vehicles:
            return
        search = self._fleet_search = self._fleet_search or copy.copy(search)
        search.aim(self._any_fleet, fleet_only=True, anywhere=anywhere)
        for _ in range(self._params.most_steps):
            flow, rising = search.step(self._params.fleet_tolerance)
            best.raise_fleet(flow.bound)
            if flow.bound > self.fleet_prices.bound:
                self.fleet_prices = DualBound(flow.bound, flow.trip_duals, flow.slot_duals)
                if (multipliers := search.multipliers()).any():
                    self._multipliers = multipliers
            yield
            settled = min(search.vehicles, best.vehicles) <= best.least_vehicles + _FLEET_ROUNDING
            if settled or not rising:
                return
