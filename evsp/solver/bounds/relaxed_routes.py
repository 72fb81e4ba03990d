"""Two ways to price routes that are only nearly true to their batteries: by levels, or by pools."""

from abc import ABC, abstractmethod

import numpy as np

from evsp._ext import ExpandedNetwork, Floats, Ints, PooledNetwork
from evsp.solver.bounds.edges import Edges
from evsp.solver.budget import Budget, Work

ArcTable = tuple[Floats | Ints, ...]

_MOST_STATES, _MOST_MOVES = 12e6, 2e8  # levels in all, of vertices and of arcs: 200 MB, and 0.2 s
_USUAL_TRIPS, _MOST_TIMES = 2500, 4  # with more trips, those limits grow, up to so many times


def affordable_levels(edges: Edges) -> float:
    times = min(_MOST_TIMES, max(1, edges.trips / _USUAL_TRIPS))
    return times * min(_MOST_STATES / edges.vertices, _MOST_MOVES / max(1, edges.arcs))


class RelaxedRoutes(ABC):
    """Duals are per vertex, and costs per depot. Multipliers are per pool, for a battery."""

    pools = 0

    def refine(self, width: float) -> None:  # noqa: B027
        """For a smoothing over so many routes' cost."""

    @abstractmethod
    def least_costs(self, duals: Floats, multipliers: Floats, margin: float) -> Floats:
        """No route costs less. The next two keep to arcs within `margin` of the best."""

    @abstractmethod
    def smoothed_costs(self, duals: Floats, multipliers: Floats, width: float) -> Floats: ...

    @abstractmethod
    def flows(self, duals: Floats, multipliers: Floats, sent: Floats) -> tuple[Floats, Floats]:
        """Of the last smoothed costs: each vertex's vehicles, and the batteries each pool lacks."""


class LevelledRoutes(RelaxedRoutes):
    """Each vehicle follows its own charge, rounded up to a level."""

    def __init__(self, edges: Edges, arcs: ArcTable, route: float, budget: Budget) -> None:
        self._edges, self._arcs, self._route, self._budget = edges, arcs, route, budget
        self._kept_for = np.zeros(len(arcs[0]), dtype=np.int32)

    def refine(self, width: float) -> None:
        edges, params = self._edges, self._budget.params.smoothing
        most = min(affordable_levels(edges), params.most_levels)
        levels = max(1, min(most, params.levels_by_width / width))
        # Larger batteries get up to twice the levels. One that never runs down needs a single one.
        battery, kinds = edges.problem.battery, edges.problem.kinds
        apart = [
            max(battery, k.capacity / 2) / levels if k.drains else 2 * k.capacity for k in kinds
        ]
        role = np.where(edges.trip >= 0, -1, edges.row >= 0).astype(np.int8)
        self._budget.spend(Work.AGGREGATION, len(self._arcs[0]))
        spacing, clock = np.take(apart, edges.kind), self._budget.clock
        self._network = ExpandedNetwork(self._arcs, edges.depots, role, spacing, self._route, clock)

    def least_costs(self, duals: Floats, multipliers: Floats, margin: float) -> Floats:
        memory = self._budget.params.smoothing.memory
        return self._counted(self._network.least_costs(duals, margin, self._kept_for, memory))

    def smoothed_costs(self, duals: Floats, multipliers: Floats, width: float) -> Floats:
        return self._network.smoothed_costs(duals, width)

    def flows(self, duals: Floats, multipliers: Floats, sent: Floats) -> tuple[Floats, Floats]:
        return self._counted(self._network.flows(duals, sent)), multipliers

    def _counted(self, found: Floats) -> Floats:
        self._budget.spend(Work.EXPANDED, self._network.steps)
        self._network.steps = 0
        return found


class PooledRoutes(RelaxedRoutes):
    """The vehicles of one kind share their charge within each period. Pool 0 has no multiplier."""

    def __init__(self, edges: Edges, arcs: ArcTable, budget: Budget) -> None:
        self._budget, params = budget, budget.params.smoothing
        kinds, self._battery = edges.problem.kinds, edges.problem.battery
        period = np.minimum(edges.next_trip // 2, edges.trips - 1) * params.periods // edges.trips
        drains = np.take([kind.drains for kind in kinds], edges.kind)
        pool = (1 + edges.kind * params.periods + period) * drains
        pool[: edges.depots] = pool[-edges.depots :] = 0
        self.pools, self._at_trip = 1 + len(kinds) * params.periods, pool[edges.at_trip]
        is_start = (edges.trip >= 0) | (np.arange(edges.vertices) < edges.depots)
        self._network = PooledNetwork(
            arcs, edges.depots, pool.astype(np.int32), is_start.view(np.uint8),
            params.memory, budget.clock,
        )  # fmt: skip

    def charge_prices(self, multipliers: Floats) -> Floats:
        """Per kind and trip."""
        prices: Floats = multipliers[self._at_trip] / self._battery
        return prices

    def least_costs(self, duals: Floats, multipliers: Floats, margin: float) -> Floats:
        return self._network.least_costs(duals, multipliers / self._battery, margin)

    def smoothed_costs(self, duals: Floats, multipliers: Floats, width: float) -> Floats:
        blur = width / self._battery
        return self._network.smoothed_costs(duals, multipliers / self._battery, width, blur)

    def flows(self, duals: Floats, multipliers: Floats, sent: Floats) -> tuple[Floats, Floats]:
        through, lack = self._network.flows(multipliers / self._battery, sent)
        self._budget.spend(Work.POOLED, self._network.steps)
        self._network.steps = lack[0] = 0
        return through, lack / self._battery


def arcs_on_routes(edges: Edges, *, fleet_only: bool) -> ArcTable:
    """The aggregated network's table for them, sorted by tail."""
    network = edges.aggregated()
    tail, _, cost, *_ = network.table(np.arange(edges.arcs, dtype=np.int32))
    arcs = np.flatnonzero(cost < np.inf)
    arcs = arcs[np.argsort(tail[arcs], kind="stable")]
    tail, head, cost, low, high, gain = network.table(arcs.astype(np.int32))
    return tail, head, (tail < edges.depots).astype(float) if fleet_only else cost, low, high, gain
