"""The search for the multipliers of the charge balances that give the flow its best bound.

They are a weighted sum of sets of vertices. A small LP mixes the flows found so far so that
none of the sets is short, and its duals are the next weights, held in a box around the best ones.
Where the mix is short on another set, that set is added.

Slots are treated alike. A set of them is short if the mix holds more plugs than they have, and
a slot's dual is minus its multiplier times the charge that a plug could give.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from evsp._ext import Floats, Ints, Mask
from evsp._lp.model import solve_dense
from evsp.solver.bounds.edges import Edges
from evsp.solver.bounds.flow import Flow, FlowProblem
from evsp.solver.bounds.separation import Separation, overfull
from evsp.solver.budget import Budget, Work

_ON_EDGE = 0.99  # of the box, allowing for rounding
_IN_USE = 1e-9  # a smaller share of a flow is rounding
_MAGNIFIED = 1e3  # the mix's costs are, for CLP's absolute tolerances
_DEAREST = 1e8  # routes; CLP cannot take much more


@dataclass(frozen=True)
class _Column:
    arcs: Ints
    amounts: Floats
    cost: float
    vehicles: int
    excess: Floats  # per slot, of the plugs held over those that there are, in batteries


class MultiplierSearch:
    """Nothing is changed in place, so a shallow copy can be aimed elsewhere."""

    def __init__(self, edges: Edges, budget: Budget) -> None:
        self._edges, self._network, self._budget = edges, edges.aggregated(), budget
        self._params = budget.params.aggregated
        self._vertices, self._battery = edges.vertices, edges.problem.battery
        self._sets = np.zeros((0, self._vertices + len(edges.slots)), dtype=bool)
        self._columns: list[_Column] = []
        self._lack = np.zeros((0, 0))  # per set and column, in batteries
        self._centre, self._box = np.zeros(0), self._params.first_box
        self._aim: tuple[FlowProblem, bool] | None = None

    def aim(self, problem: FlowProblem, *, fleet_only: bool, anywhere: bool) -> None:
        """Go on with this problem: for its least fleet, or else for its least cost.

        New sets are periods of the day, or with `anywhere`, of any shape.
        """
        self._anywhere = anywhere
        goes_on = len(self._edges.slots) and (problem, fleet_only) == self._aim
        self._easing = bool(len(self._edges.slots) and problem.fleet and not goes_on)
        self._problem, self._fleet_only = self._aim = problem, fleet_only
        self._route, self._ceiling = problem.sizes(fleet_only=fleet_only)
        self._keep_columns(np.array([c.vehicles >= problem.fleet for c in self._columns], bool))
        self._weights = self._centre
        reopened = self._params.reopening * self._box if goes_on else math.inf
        self._box = min(self._params.first_box, reopened)
        self._best: Flow | None = None
        self._last_bound = math.nan
        self._promise = math.inf  # no weights in the box give a higher bound
        self.vehicles = math.inf  # of the mix, if it is short nowhere

    def multipliers(self, weights: Floats | None = None) -> Floats:
        """Per vertex and slot, in routes per battery. The best so far, unless weights are given."""
        weights = self._centre if weights is None else weights
        multipliers: Floats = weights[weights > 0] @ self._sets[weights > 0]
        return multipliers

    def costs(
        self, multipliers: Floats, route: float, ceiling: float, fleet_only: bool = False
    ) -> tuple[Floats, Ints, Floats]:
        """Each edge's Lagrangian cost, the arc that has it, and each slot's dual."""
        edges, of_charge = self._edges, multipliers[: self._vertices] * (route / self._battery)
        cost, chosen = self._network.price(edges.first, of_charge, fleet_only, 2 * ceiling)
        slot_duals = -multipliers[self._vertices :] * edges.slots.yields * route
        cost[edges.slots.edges] -= slot_duals[edges.slots.of_edge]
        return cost, chosen, slot_duals

    def step(self, tolerance: float) -> tuple[Flow, bool]:
        """Solve one flow. Return the best, and whether it may still gain `tolerance` routes."""
        flow = self._solve_flow()
        best = self._move_box(flow)
        if not flow.feasible:
            return best, False
        if self._easing and self._centre.any():
            self._easing = best is flow
            if self._easing:
                self._weights = self._params.easing * self._centre
                return best, True
            self._box = self._params.easing * float(self._centre.mean())
        wanted = best.bound + tolerance * self._route
        try:
            return best, self._separate() or self._promise > wanted
        except ArithmeticError:  # the mix only guides the search; the bound is the flow's own
            return best, False

    def _separate(self) -> bool:
        """Add the sets on which the best mix is short. Return whether there were any."""
        mix = self._mix()
        used = np.flatnonzero(mix > _IN_USE)
        arcs = np.concatenate([self._columns[k].arcs for k in used])
        amounts = np.concatenate([mix[k] * self._columns[k].amounts for k in used])
        excess = mix[used] @ np.array([self._columns[k].excess for k in used])
        shortage = Separation(self._network, arcs, amounts, self._budget)
        short = [shortage.in_one_period()]
        if self._anywhere:
            multipliers = self.multipliers()[: self._vertices]
            leaning = (multipliers / multipliers.max() if multipliers.any() else short[0]) - 0.5
            short.append(shortage.anywhere(leaning * self._params.leaning * self._battery))
        found = [np.append(chosen, np.zeros(len(excess), dtype=bool)) for chosen in short]
        if len(excess):
            found += self._sets_with_slots(shortage, excess)
        known = np.max(self._lack @ mix, initial=0) + self._params.short
        mixed = _Column(arcs, amounts, 0, 0, excess)
        new = [chosen for chosen in found if self._lack_of(mixed, chosen) > known]
        feasible = not new and known < 2 * self._params.short
        self.vehicles = float(mix @ [c.vehicles for c in self._columns]) if feasible else math.inf
        self._trim(mix)
        if new:
            lack = [[self._lack_of(column, chosen) for column in self._columns] for chosen in new]
            self._sets, self._lack = np.vstack([self._sets, new]), np.vstack([self._lack, lack])
            self._centre = np.append(self._centre, np.zeros(len(new)))
            self._weights = np.append(self._weights, np.zeros(len(new)))
            self._mix()
        return bool(new)

    def _sets_with_slots(self, shortage: Separation, excess: Floats) -> list[Mask]:
        """Where plugs are full, all multipliers must rise together, so a period takes its slots."""
        at, no_vertices = self._edges.slots.vertex, np.zeros(self._vertices, dtype=bool)
        extra = np.bincount(at, excess * self._battery, self._vertices)
        period = shortage.in_one_period(extra.astype(float))
        return [np.append(period, period[at]), np.append(no_vertices, overfull(excess))]

    def _solve_flow(self) -> Flow:
        slots, multipliers = self._edges.slots, self.multipliers(self._weights)
        cost, chosen, slot_duals = self.costs(
            multipliers, self._route, self._ceiling, self._fleet_only
        )
        self._budget.spend(Work.MULTIPLIERS, self._edges.arcs)
        flow = self._problem.solve(cost, fleet_only=self._fleet_only)
        bound = flow.bound + float(slot_duals @ slots.plugs)
        flow = replace(flow, bound=bound, slot_duals=slot_duals)
        arcs = chosen[flow.edges]
        paid = float(self._network.table(arcs)[2] @ flow.amounts)
        if flow.feasible and paid < math.inf:
            excess = (slots.in_use(flow.edges, flow.amounts) - slots.plugs) * slots.yields
            column = _Column(arcs, flow.amounts, paid, flow.vehicles, excess)
            lack = [self._lack_of(column, chosen) for chosen in self._sets]
            self._columns = [*self._columns, column]
            self._lack = np.column_stack([self._lack, lack])
            return flow
        return replace(flow, feasible=False)

    def _move_box(self, flow: Flow) -> Flow:
        """Follow a better bound. Widen where the promise was kept, narrow where it was far off."""
        if self._best:
            kept = (flow.bound - self._best.bound) / max(self._promise - self._best.bound, 1e-300)
            moved = np.abs(self._weights - self._centre).max(initial=0)
            if kept > self._params.kept and moved > _ON_EDGE * self._box:
                self._box = min(self._params.widening * self._box, self._params.widest_box)
            elif kept < self._params.broken or flow.bound == self._last_bound:  # rounding stalls it
                self._box *= self._params.narrowing
        self._last_bound = flow.bound
        if not self._best or flow.bound > self._best.bound:
            self._best, self._centre = flow, self._weights
        return self._best

    def _mix(self) -> Floats:
        """Each column's share in the best mix. Sets the next weights, and their promise."""
        sets, count = self._lack.shape
        costs = np.array([c.vehicles if self._fleet_only else c.cost for c in self._columns], float)
        costs /= self._route
        lowest, highest = np.maximum(0, self._centre - self._box), self._centre + self._box
        excess = (costs - costs.min()).clip(max=_DEAREST)
        objective = _MAGNIFIED * np.concatenate([excess, highest, -lowest])
        matrix = np.block(
            [[self._lack, -np.eye(sets), np.eye(sets)], [np.ones(count), np.zeros(2 * sets)]]
        )
        values, duals = solve_dense(objective, matrix, np.append(np.zeros(sets), 1))
        self._budget.spend(Work.MIX, sets * sets * count)
        self._weights = np.clip(-duals[:sets] / _MAGNIFIED, lowest, highest)
        self._promise = float(costs.min() + objective @ values / _MAGNIFIED) * self._route
        return values[:count]

    def _lack_of(self, column: _Column, chosen: Mask) -> float:
        vertices, slots = chosen[: self._vertices], chosen[self._vertices :]
        self._budget.spend(Work.LACK, len(column.arcs))
        lack = self._network.shortfall(column.arcs, column.amounts, vertices.view(np.uint8))
        return lack / self._battery + float(column.excess @ slots)

    def _trim(self, mix: Floats) -> None:
        self._keep_columns((mix > 0) | (np.arange(len(mix)) >= len(mix) - self._params.most_flows))
        kept = (self._centre > 0) | (self._weights > 0)
        kept |= np.arange(len(kept)) >= len(kept) - self._params.most_sets
        self._sets, self._lack = self._sets[kept], self._lack[kept]
        self._centre, self._weights = self._centre[kept], self._weights[kept]

    def _keep_columns(self, kept: Mask) -> None:
        self._columns = [column for column, keep in zip(self._columns, kept, strict=True) if keep]
        self._lack = self._lack[:, kept]
