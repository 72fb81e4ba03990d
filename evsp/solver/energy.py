"""The energy bound: the flow relaxation, with tolls that make it pay for the charge it uses.

It bounds the fleet, rounds that up, and bounds the cost of schedules with so many vehicles.
"""

from functools import cached_property

import numpy as np

from evsp._ext.pooling import Pooling
from evsp.solver.arrays import Floats
from evsp.solver.context import Context
from evsp.solver.record import Steps
from evsp.solver.relaxation import Edges, FlowProblem
from evsp.solver.tolls import Tolls

_ROUGH_COST, _FINE_COST = 0.02, 1e-4  # routes; what may be left to gain before and after rounding
_FLEET_TOLERANCE = 2e-3  # vehicles
_MOST_STEPS = 400  # per aim; the last gains come very slowly


class EnergyBound:
    def __init__(self, context: Context, edges: Edges) -> None:
        """Starts with the flow that ignores batteries."""
        self._context, self._edges, record = context, edges, context.record
        self._problem = self._any_fleet = FlowProblem(context, edges)
        self.plain = self._problem.solve(edges.cost)
        self.unrounded = self.plain  # the best bound on the linear relaxation
        self.rounded = self.plain  # the best on the cost
        record.raise_bound(self.plain.bound)
        self._worth = np.zeros(edges.graph.vertices)  # of the best bound on the fleet
        self.fleet_prizes = np.zeros(context.trips)  # likewise, in vehicles
        self._fleet_bound = 0.0
        self._fleet_tolls: Tolls | None = None

    @cached_property
    def _pooling(self) -> Pooling:
        self._context.work += len(self._edges.arcs) * 4e-8
        return Pooling(self._edges.graph, self._edges.arcs)

    @cached_property
    def _tolls(self) -> Tolls:
        return Tolls(self._context, self._pooling)

    def count_vehicles(self) -> None:
        """Bound the fleet without regard to batteries."""
        record = self._context.record
        if self.plain.feasible and record.least_vehicles < self.plain.vehicles:
            leaving = self._edges.tail < self._context.depots
            record.raise_fleet(self._any_fleet.solve(leaving.astype(float), fleet_only=True).bound)

    def first_rounds(self) -> Steps:
        """With the worth of charge by time of day, which mostly settles the matter."""
        yield from self._raise_cost(_ROUGH_COST, anywhere=False)
        yield from self._raise_fleet(anywhere=False)
        yield from self.round_up()

    def later_rounds(self) -> Steps:
        """With a worth for each vertex, which tells parts of the network apart."""
        yield from self._raise_fleet(anywhere=True)
        yield from self.round_up()
        yield from self._raise_cost(_FINE_COST, anywhere=True)

    def round_up(self) -> Steps:
        """Bound the cost anew, given the least fleet that is known by now."""
        if self.is_behind:
            least = self._context.record.least_vehicles
            self._problem = FlowProblem(self._context, self._edges, least)
        yield from self._raise_cost(_FINE_COST, anywhere=False)

    @property
    def is_behind(self) -> bool:
        """Whether the least fleet has risen since it was last rounded up."""
        return self._context.record.least_vehicles > max(self._problem.fleet, self.plain.vehicles)

    def trip_worth(self) -> Floats:
        """How scarce charge is after each trip, from 0 to 1."""
        worth: Floats = self._worth[self._edges.graph.trip_of_vertex >= 0]
        return worth / (worth.max() or 1)

    def routes(self, fleet: int) -> list[list[int]] | None:
        """So many routes, if there are, that are thrifty where charge is scarce."""
        context, edges = self._context, self._edges
        if fleet == self.plain.vehicles and not self._worth.any():
            return edges.routes(self.plain)
        cost = edges.cost
        if self._worth.any():
            worth = self._worth * (context.typical_route / context.arrays.capacity)
            cost, _ = self._pooling.price(edges.first, worth, False, 2 * context.record.ceiling)
        return edges.routes(FlowProblem(context, edges, fleet).solve(cost, exact_fleet=True))

    def _raise_cost(self, tolerance: float, *, anywhere: bool) -> Steps:
        context, tolls = self._context, self._tolls
        tolls.aim(self._problem, fleet_only=False)
        for _ in range(_MOST_STEPS):
            best, rising = tolls.step(tolerance, anywhere=anywhere)
            context.record.raise_bound(best.bound)
            if best.bound > self.rounded.bound:
                self.rounded = best
                if not best.fleet:
                    self.unrounded = best
            yield
            if not rising or (anywhere and self.is_behind):
                return

    def _raise_fleet(self, *, anywhere: bool) -> Steps:
        record, tolls = self._context.record, self._tolls
        if not self._worth.any():
            self._worth = tolls.worth()
        if record.least_vehicles >= record.vehicles:
            return
        if not self._fleet_tolls:
            self._fleet_tolls = tolls.fork()
        tolls = self._fleet_tolls
        tolls.aim(self._any_fleet, fleet_only=True)
        for _ in range(_MOST_STEPS):
            best, rising = tolls.step(_FLEET_TOLERANCE, anywhere=anywhere)
            record.raise_fleet(best.bound)
            if best.bound > self._fleet_bound:
                self._fleet_bound, self.fleet_prizes = best.bound, best.prizes
                self._worth = tolls.worth() if tolls.worth().any() else self._worth
            yield
            settled = min(tolls.vehicles, record.vehicles) <= record.least_vehicles + 1e-6
            if settled or not rising:
                return
