"""Column generation on an approximate master, to bring the duals near their optimum cheaply.

Simplex pivots on this problem are dear and their duals jump. Here the duals move smoothly, with
momentum, and every exact round gives a valid bound. CLP then needs only a few rounds.
"""

from collections import deque
from collections.abc import Iterator

import numpy as np

from evsp._ext.columns import Columns
from evsp._ext.proximal import relax
from evsp.solver.arrays import Floats
from evsp.solver.column_generation import Snapshot
from evsp.solver.context import Context
from evsp.solver.master import Start
from evsp.solver.pricing import Round

# Steps and margins are in the context's units.
_LONGEST_STEP = 0.3
_NEARLY_NEGATIVE = 0.05  # columns this close to pricing out are taken too
_STALL = 2e-4  # per row, over the last few rounds
_FORGETTING = 0.12  # per round, of the duals' running mean
_RUN_UP = 8  # calm rounds before momentum starts
_COOL_DOWN = 4  # last rounds, without momentum


class Ascent:
    def __init__(self, context: Context, start: Snapshot) -> None:
        self._context, self._pricing, self._demand = context, start.pricing, start.master.demand
        self.bound, self._duals = start.bound, start.duals
        self._columns, self._values = Columns(), np.zeros(len(start.master.columns))
        self._columns.extend(start.master.columns)
        self._mean = start.duals.copy()
        self._rows = self._demand.binding_rows()

    def rounds(self, cutoff: float, step: float, most: int) -> Iterator[None]:
        """At most so many rounds, from this first step, with a pause after each."""
        context, size, unit = self._context, len(self._rows), self._context.unit
        # Where the best schedule is close to the bound, longer steps would only overshoot.
        gap = max(min(cutoff, context.record.cost) - self.bound, 1e-6 * unit)
        step, previous = min(step * unit, gap / size), self._duals
        estimates: deque[float] = deque(maxlen=6)
        number = calm = stale = 0
        while number < most and self.bound < cutoff:
            found = self._price(cutoff, exact=stale == 0)
            violation = -(found.least - context.depot_duals(found.duals)).min()
            fleet = max(1.0, self._values.sum())
            if violation > min(unit * max(1, size / fleet / 6), gap / fleet / 2):
                step, calm = step * 0.8, 0
            else:
                step, calm = min(step * 1.045, _LONGEST_STEP * unit), calm + 1
            number += 1
            run = max(0, calm - _RUN_UP) if number < most - _COOL_DOWN else 0
            momentum = min(0.95, run / (run + 3))
            previous, self._duals = self._duals, self._duals + momentum * (self._duals - previous)
            step = max(step, 1e-9 * unit)
            lack = self._relax(step)
            # A trip that stays unserved has probably no arcs in the working graph.
            stale = 0 if stale >= (3 if lack.max() > 0.9 else 11) else stale + 1

            estimate = self._columns.costs @ self._values + self._duals[self._rows] @ lack
            estimates.append(float(estimate))
            level = number > 20 and max(estimates) - min(estimates) < _STALL * size * unit
            if level and violation * fleet < 0.02 * min(gap, size * unit):
                most = min(most, number + _COOL_DOWN)
            self._trim(5 * size)
            yield

    def snapshot(self) -> Snapshot:
        """Where the exact master takes over."""
        self._trim(4 * len(self._rows))
        start = Start(self._demand, self._columns, values=self._values)
        return Snapshot(self._pricing, start, self._duals, self.bound)

    def _price(self, cutoff: float, *, exact: bool) -> Round:
        context = self._context
        tolerance = -_NEARLY_NEGATIVE * context.unit
        # Where rounds are few and dear, the duals still swing, and their mean proves more.
        self._mean += _FORGETTING * (self._duals - self._mean)
        duals = self._mean.copy() if exact and self._pricing.is_crowded else self._duals
        found = self._pricing.price(duals, self._demand, cutoff, tolerance, exact)
        if found.exact:
            self.bound = max(self.bound, found.bound)
        order = np.argsort(self._reduced_costs(found.columns), kind="stable")
        # Long routes nearly all overlap, so allow more of that until enough are taken.
        for overlap in (5, 10, 20, 40, 80, len(order)):
            new = found.columns.spread(order, context.trips, overlap, context.columns_per_depot)
            if len(new) >= min(len(order), 0.3 * len(self._rows)):
                break
        self._columns.extend(new)
        self._values = np.concatenate([self._values, np.zeros(len(new))])
        context.record.counts.update(iterations=1, columns=len(new))
        return found

    def _relax(self, step: float) -> Floats:
        context, rows, demand = self._context, self._rows, self._demand
        starts, entries = demand.matrix(context, self._columns, rows)
        centre = self._duals[rows]
        lack = relax(
            starts, entries, self._columns.costs, demand.lower[rows], demand.upper[rows],
            self._values, centre, step, updates=3, passes=30, clock=context.clock,
        )  # fmt: skip
        self._duals[rows] = centre
        context.work += 3e-4 + len(entries) * 2e-7
        return lack

    def _trim(self, size: int) -> None:
        if len(self._columns) > size:
            reduced = self._reduced_costs(self._columns)
            kept = (self._values > 0) | (reduced < np.partition(reduced, size)[size])
            self._columns, self._values = self._columns.where(kept), self._values[kept]

    def _reduced_costs(self, columns: Columns) -> Floats:
        return columns.reduced_costs(self._duals, self._context.depot_duals(self._duals))
