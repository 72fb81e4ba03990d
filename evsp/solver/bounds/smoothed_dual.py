"""The search for the duals that give the cheapest routes of a relaxed network their best bound.

That bound has corners wherever two routes tie. Each stage climbs a version in which choices within
some width of each other share the vehicles. The next has a smaller width.
"""

import math
from itertools import islice

import numpy as np

from evsp._ext import Floats
from evsp.solver.bounds.edges import Edges
from evsp.solver.bounds.quasi_newton import QuasiNewton
from evsp.solver.bounds.relaxed_routes import (
    LevelledRoutes,
    PooledRoutes,
    RelaxedRoutes,
    affordable_levels,
    arcs_on_routes,
)
from evsp.solver.budget import Budget, Steps
from evsp.solver.colgen import DualBound, Rhs

_UNREACHED = 1e6  # routes; for a commodity without any, as bounds need numbers


class SmoothedDual:
    """The point that climbs has the rows' duals, and then the network's multipliers, negated."""

    def __init__(self, edges: Edges, route: float, budget: Budget, *, fleet_only: bool) -> None:
        """With `fleet_only`, a vehicle costs 1 and driving nothing."""
        self._edges, self._route, self._budget = edges, route, budget
        self._rhs, self._arcs = Rhs.of(edges.problem), arcs_on_routes(edges, fleet_only=fleet_only)
        self._params = params = budget.params.smoothing
        self.routes: RelaxedRoutes = PooledRoutes(edges, self._arcs, budget)
        self._schedule = params.pooled
        self.levels_follow = affordable_levels(edges) >= params.least_levels  # may be unset
        commodities, table = edges.problem.commodities, self._rhs.table
        self._source = commodities.kind * edges.problem.depots + commodities.depot
        self._surcharge = commodities.surcharge * (not fleet_only)
        # Rows without an upper bound keep a dual of 0, which makes them ask for nothing.
        self._limited = table.upper < math.inf
        self._limited[table["side"]] = False
        self._asked = np.where(self._limited, table.upper, 0)
        self._at_once = edges.problem.most_trips_at_once()
        self._metric = metric = np.full(len(table.upper), params.count_step / self._at_once)
        metric[table["trips"]], metric[table["plugs"]] = 1, params.slot_step
        self._start(table.duals())
        self.charge_prices = np.zeros(edges.at_trip.shape)  # per kind and trip, as pools have them
        self.prices = DualBound(-math.inf, np.zeros(edges.trips))  # the best so far
        self.rise = math.inf  # of the bound, in the last stage
        self.vehicles = np.zeros(len(commodities))  # of each, towards the end of the last stage
        self._sent = self.vehicles  # and in the last smoothed flow
        self._offer = None if fleet_only else edges.problem.plug_offer
        # Of the plugs on offer: at the last review, and in the last smoothed flow.
        self.forgone = self._forgoing = self._offer.spare if self._offer else np.zeros(0)

    def _start(self, duals: Floats) -> None:
        params, none, self.width = self._params, np.zeros(self.routes.pools), self._schedule.first
        self._climb = QuasiNewton(
            np.append(duals, none), np.append(self._rhs.table.duals(trips=math.inf), none),
            np.append(self._metric, none + params.pool_step / self._at_once),
            params.first_step * self.width * self._route,
        )  # fmt: skip
        self._reached = -math.inf  # the best bound with these routes

    def stage(self, fewest: int, most: float) -> Steps:
        """The bound holds for schedules of `fewest` to `most` vehicles."""
        self._rhs = self._rhs.with_bounds(self._rhs.table["fleet"], fewest, math.inf)
        self._fewest, self._most, before, params = fewest, most, self._reached, self._params
        self._usual = max(fewest, self.vehicles.sum(), self._at_once)
        self._shares = self.vehicles / self._usual + params.revival
        longest, sent = params.longest_step * self.width * self._route, []
        # The more vehicles the batteries add, the more the duals follow energy, which is slow.
        slowness = min(params.most_slowness, int((self._usual / self._at_once) ** 2))
        self.routes.refine(self.width)
        for _ in range(params.reviews):
            self._review(most)
            steps = self._climb.steps(self._smoothed, longest, params.flat)
            for _ in islice(steps, slowness * self._schedule.steps):
                sent.append(self._sent)
                yield
        self._review(most)
        self.vehicles = np.mean(sent[len(sent) // 2 :] or [self._sent], axis=0)
        self.rise, (duals, multipliers) = self._reached - before, self._parts(self._climb.point)
        if isinstance(self.routes, PooledRoutes):
            self.charge_prices = self.routes.charge_prices(multipliers)
        if self.levels_follow and self.width < params.handover:
            self.routes = LevelledRoutes(self._edges, self._arcs, self._route, self._budget)
            self._schedule, self.levels_follow = params.levelled, False
            self._start(duals)
        elif self.width > self._schedule.last:
            self.width /= params.narrowing
            self._climb.sharpen(params.narrowing, foresees=self.width < self._schedule.first / 3)
        yield

    @property
    def is_fine(self) -> bool:
        """Whether a stage's rise tells what is still to come."""
        return not self.levels_follow and self.width < self._params.fine_width

    @property
    def is_done(self) -> bool:
        stalls = self.rise <= self._params.stall * abs(self.prices.bound)
        return stalls and self.width <= self._schedule.last

    def _at_vertices(self, duals: Floats) -> Floats:
        """Per vertex."""
        return np.where(self._edges.row >= 0, duals[self._edges.row], 0.0)

    def _parts(self, point: Floats) -> tuple[Floats, Floats]:
        return point[: len(self._asked)].copy(), -point[len(self._asked) :]

    def _smoothed(self, point: Floats) -> tuple[float, Floats]:
        duals, multipliers = self._parts(point)
        edges, table, width = self._edges, self._rhs.table, self.width * self._route
        at_vertices, blur = self._at_vertices(duals), self._params.commodity_width * width
        reduced = self.routes.smoothed_costs(at_vertices, multipliers, width)[self._source]
        reduced += self._surcharge - table.earned(duals)
        weights = self._shares * np.exp((reduced.min() - reduced) / blur)
        least = reduced.min() - blur * math.log(weights.sum() / self._shares.sum())
        # The fleet is that of the last stage, give or take what its routes lose or gain.
        widths, routes = self._params.fleet_give
        give = self._usual / (widths * width + routes * self._route)
        fleet = max(self._fewest, min(self._most, self._usual - give * least))
        self._sent = fleet * weights / weights.sum()
        leaving = np.bincount(self._source, self._sent, edges.depots).astype(float)
        through, lack = self.routes.flows(at_vertices, multipliers, leaving)
        used = np.bincount(edges.row + 1, through, len(duals) + 1)[1:]
        np.add.at(used, table.commodity_rows, self._sent[:, None])
        value = duals @ self._asked + fleet * least + (fleet - self._usual) ** 2 / (2 * give)
        if offer := self._offer:  # likewise for the plugs
            gain = offer.price + edges.slots.by_station(duals[table["plugs"]])
            stiffness = self._params.plug_stiffness * offer.price + 1e-9 * self._route
            self._forgoing = forgone = np.clip(self.forgone + gain / stiffness, 0, offer.spare)
            value += stiffness @ (forgone - self.forgone) ** 2 / 2 - gain @ forgone
            used[table["plugs"]] += forgone[edges.slots.station]
        return float(value), np.append(np.where(self._limited, self._asked - used, 0.0), -lack)

    def _review(self, most: float) -> None:
        """Take the bound, with the duals of the types' counts that suit the unsmoothed costs."""
        table, (duals, multipliers) = self._rhs.table, self._parts(self._climb.point)
        margin, types = self._params.margin * self.width * self._route, table["types"]
        building, slots = 0.0, self._edges.slots
        if offer := self._offer:  # a plug that is forgone must not earn more than its price
            self.forgone, earned = self._forgoing, -slots.by_station(duals[table["plugs"]])
            over = (earned > offer.price) & (self.forgone > offer.spare / 2)
            kept = np.divide(offer.price, earned, np.ones(len(earned)), where=over)
            duals[table["plugs"]] *= kept[slots.station]
            building = offer.least_cost(earned * kept)
        least = self.routes.least_costs(self._at_vertices(duals), multipliers, margin)[self._source]
        least += self._surcharge
        least = least.clip(max=_UNREACHED * self._route)
        of_type = np.full(len(table.commodities.counts), math.inf)
        depot_duals = duals[table["depots"]][table.commodities.depot]
        np.minimum.at(of_type, table.commodities.vehicle, least - depot_duals)
        for level in (0.0, *of_type[of_type < math.inf]):
            duals[types] = np.minimum(0, of_type[: len(types)] - level) * self._limited[types]
            bound = self._rhs.lagrangian_bound(duals, least, most) + building
            self._reached = max(self._reached, bound)
            if bound > self.prices.bound:
                fleet_dual = max(0.0, float((least - table.earned(duals)).min()))
                self.prices = DualBound(
                    bound, duals[table["trips"]], duals[table["plugs"]], duals[types], fleet_dual,
                    self._fewest,
                )  # fmt: skip
