"""Column generation on an approximate master, to bring the duals near their optimum cheaply.

Simplex pivots on this master are dear and its duals jump. Here the duals move smoothly, with
momentum, and every exact round gives a valid bound. CLP then needs only a few rounds.
"""

import math
from collections.abc import Iterator

import numpy as np

from evsp._ext.columns import Columns
from evsp._ext.proximal import relax
from evsp.solver.arrays import Floats
from evsp.solver.context import Context
from evsp.solver.demand import Demand
from evsp.solver.knob import K
from evsp.solver.master import Start
from evsp.solver.pricing import Pricing


class Ascent:
    def __init__(
        self, context: Context, pricing: Pricing, demand: Demand, duals: Floats, columns=None
    ) -> None:
        self._context, self._pricing, self._demand = context, pricing, demand
        self.duals, self.bound = duals.copy(), 0.0
        self._columns = columns or Columns()
        self._values = np.zeros(len(self._columns))
        self._rows = demand.rows[demand.upper[demand.rows] < math.inf]
        self._row = np.full(len(duals), -1, dtype=np.int32)
        self._row[self._rows] = np.arange(len(self._rows))

    def rounds(self, cutoff: float, first_step=None, most=None) -> Iterator[None]:
        context, size = self._context, len(self._rows)
        previous, estimates = self.duals, []
        last_round = most or 80 + size // 4
        number = since = stale = 0
        neglected = False
        gap = context.record.cost - context.record.bound
        step = min(context.unit * (first_step or K("T", 0.02)), gap / size)
        while number < last_round and self.bound < cutoff:
            stale = 0 if stale >= (K("EX0", 4) if neglected else K("EX", 12)) else stale
            least = self._price(cutoff, exact=stale == 0)
            stale += 1
            number += 1
            since += 1
            momentum = max(0, since - K("M0", 8)) / (max(0, since - K("M0", 8)) + 3) if number < last_round - K("CO", 4) else 0
            previous, self.duals = self.duals, self.duals + min(momentum, K("MO", 0.95)) * (self.duals - previous)
            if -least > min(K("TR", 1.0) * context.unit, K("TG", 0.5) * gap / max(1, self._values.sum())):
                step, since = step * K("SH", 0.8), 0
            else:
                step = min(step * K("DEC", 1.045), context.unit * K("TMAX", 0.3))
            lack = self._relax(step)
            neglected = lack.max() > 0.9
            estimates.append(self._columns.costs @ self._values + self.duals[self._rows] @ lack)
            if K("V", 0) and number % K("V", 0) == 0: print(f"{number} {context.clock.seconds:.2f} bound {self.bound:.1f} est {estimates[-1]:.1f} least {least:.2f} lack {abs(lack).sum():.2f} {abs(lack).max():.2f} fleet {self._values.sum():.2f} cols {len(self._columns)} pos {(self._values>0).sum()} step {step:.2f} lab {context.record.counts['labels']}")
            if number > K("MINR", 20) and np.ptp(estimates[-int(K("WIN", 6)):]) < K("STALL", 3e-4) * size * context.unit and -least * self._values.sum() < K("CL", 0.02) * min(gap, size * context.unit):
                last_round = min(last_round, number + K("CO", 4))
            self._trim(int(K("KP", 5) * size))
            yield

    def start(self) -> Start:
        """Where the exact master takes over."""
        self._trim(int(K("KP2", 4) * len(self._rows)))
        return Start(self._demand, self._columns, values=self._values)

    def _price(self, cutoff: float, *, exact: bool):
        context = self._context
        found = self._pricing.price(self.duals, -context.unit * K("POS", 0.05), exact=exact)
        if found.exact:
            bound = self._demand.lagrangian_bound(context, self.duals, found.least, cutoff)
            self.bound = max(self.bound, bound)
        order = np.argsort(self._reduced_costs(found.columns), kind="stable")
        overlap = int(K("OV2", 5))
        while True:
            new = found.columns.spread(order, context.trips, overlap, context.options.columns_per_depot)
            if len(new) >= min(len(order), K("MINC", 0.3) * len(self._rows)) or overlap > len(order): break
            overlap *= 2
        self._columns.extend(new)
        self._values = np.concatenate([self._values, np.zeros(len(new))])
        context.record.counts.update(iterations=1, columns=len(new))
        return found.least.min()

    def _relax(self, step: float) -> Floats:
        rows, demand = self._rows, self._demand
        starts, entries = self._columns.matrix(self._row, self._row[self._context.trips :], self._row[-1])
        centre = self.duals[rows]
        lack = relax(
            starts, entries, self._columns.costs, demand.lower[rows], demand.upper[rows],
            self._values, centre, step, int(K("U", 3)), int(K("P", 30)), self._context.clock,
        )  # fmt: skip
        self.duals[rows] = centre
        self._context.work += 3e-4 + len(entries) * 2e-7
        return lack

    def _trim(self, size: int) -> None:
        if len(self._columns) > size:
            reduced = self._reduced_costs(self._columns)
            kept = (self._values > 0) | (reduced < np.partition(reduced, size)[size])
            self._columns, self._values = self._columns.where(kept), self._values[kept]

    def _reduced_costs(self, columns: Columns) -> Floats:
        return columns.reduced_costs(self.duals, self.duals[self._context.trips :] + self.duals[-1])
