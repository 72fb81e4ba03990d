"""The flow relaxation, which ignores batteries and lets a route end at any depot.

A vehicle may also change its kind on any trip. The flow gives a bound, duals to start column
generation from, and routes for local search to repair.
"""

from dataclasses import dataclass

import numpy as np

from evsp._ext import Floats, Ints, NetworkSimplex
from evsp.solver.bounds.edges import Edges
from evsp.solver.budget import Budget, Work
from evsp.solver.colgen import DualBound
from evsp.solver.network import Scale

_TOLERANCE, _ROUNDING = 1e-11, 1e-14  # of a route and of the ceiling; smaller gains are noise
_ARCS_PER_TRIP = 3  # beside those along slots


@dataclass(frozen=True, kw_only=True)
class Flow(DualBound):
    feasible: bool  # if not, even this problem has no solution
    edges: Ints  # those in use
    amounts: Floats


class FlowProblem:
    """Serve each trip with at least `fleet` vehicles. Each solve goes on from the last."""

    def __init__(self, edges: Edges, scale: Scale, budget: Budget, fleet: int = 0) -> None:
        self.edges, self.fleet, self._scale, self._budget = edges, fleet, scale, budget
        # A schedule's arcs, at most. Each may gain from the potentials' rounding.
        self._longest = edges.trips * (_ARCS_PER_TRIP + len(edges.slots))
        # Node 0 is every depot. A trip is two nodes: one takes a vehicle in, the other gives it
        # out. A fleet that must leave waits at one more node, which more can join from node 0.
        trip_of, inner = edges.trip, edges.vertices - 2 * edges.depots
        nodes = np.arange(1, inner + 1 + edges.trips + (fleet > 0), dtype=np.int32)
        self._yard = len(nodes) if fleet else 0
        depots = np.zeros(edges.depots, dtype=np.int32)
        leaves = np.concatenate([depots + self._yard, nodes[:inner], depots])[edges.meeting]
        enters = np.where(trip_of >= 0, inner + 1 + trip_of, leaves).astype(np.int32)
        self._giving, self._taking = leaves[edges.at_trip[0]], enters[edges.at_trip[0]]

        # The first tree is a star of arcs too dear to stay in use if there is any other way.
        outwards = (nodes > inner) & (nodes != self._yard)
        joining = np.array([[0], [self._yard]], dtype=np.int32)[:, : fleet > 0]
        tail = np.concatenate([np.where(outwards, 0, nodes), leaves[edges.tail], joining[0]])
        head = np.concatenate([np.where(outwards, nodes, 0), enters[edges.head], joining[1]])
        self._star, self._real = slice(len(nodes)), slice(len(nodes), len(nodes) + len(edges.tail))
        self._cost, self._amount = np.zeros(len(tail)), np.zeros(len(tail), dtype=np.int32)
        self._amount[self._giving - 1] = self._amount[self._taking - 1] = 1
        self._amount[self._yard - 1] += fleet
        star = np.arange(-1, len(nodes), dtype=np.int32)
        self._simplex = NetworkSimplex(tail, head, self._cost, self._amount, star)

    def solve(self, cost: Floats, *, fleet_only: bool = False, exact_fleet: bool = False) -> Flow:
        """`cost` is per edge; with `fleet_only`, in vehicles."""
        budget, edges = self._budget, self.edges
        budget.clock.check()
        route, ceiling = self.sizes(fleet_only=fleet_only)
        self._cost[self._star], self._cost[self._real] = ceiling, cost
        self._cost[self._real.stop :] = ceiling * exact_fleet
        potential = self._simplex.solve(max(_TOLERANCE * route, _ROUNDING * ceiling), budget.clock)
        budget.spend(Work.FLOW, self._simplex.steps + 3 * len(cost))
        duals = potential[self._taking] - potential[self._giving]
        fleet_dual = max(0.0, -potential[self._yard])
        # The potentials are feasible only up to rounding, which a schedule's arcs may gain from.
        slack = self._simplex.least_reduced_cost() - 4 * np.spacing(abs(potential).max())
        bound = duals.sum() + self.fleet * fleet_dual + self._longest * slack
        used = np.flatnonzero(self._amount[self._real]).astype(np.int32)
        amounts = self._amount[self._real][used].astype(float)
        vehicles = int(amounts[edges.tail[used] < edges.depots].sum())
        return Flow(
            float(bound), duals, fleet_dual=fleet_dual, fleet=self.fleet,
            feasible=not self._amount[self._star].any(), edges=used, amounts=amounts,
            vehicles=vehicles,
        )  # fmt: skip

    def sizes(self, *, fleet_only: bool) -> tuple[float, float]:
        """About what a route costs, and more than any schedule does."""
        if fleet_only:
            return 1.0, (_ARCS_PER_TRIP + 1.0) * self.edges.trips
        return self._scale.route, self._scale.ceiling
