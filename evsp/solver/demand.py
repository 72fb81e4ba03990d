"""The master's rows: the trips, then each depot's vehicle count, then the whole fleet's."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from evsp._ext.columns import Columns
from evsp.solver.arrays import Floats, Ints
from evsp.solver.context import Context
from evsp.solver.record import Column

_ROUNDING = 2 * math.ulp(1.0)


@dataclass(frozen=True)
class Demand:
    rows: Ints  # the rows in use; the others have bounds and duals of zero
    lower: Floats  # per row, in use or not
    upper: Floats

    @classmethod
    def of(cls, context: Context) -> "Demand":
        lower = np.concatenate([np.ones(context.trips), np.zeros(context.depots + 1)])
        upper = np.concatenate([np.ones(context.trips), context.arrays.limits, [math.inf]])
        return cls(np.arange(len(lower), dtype=np.int32), lower, upper)

    def with_bounds(self, rows: list[int], lower: float, upper: float) -> "Demand":
        changed = Demand(self.rows, self.lower.copy(), self.upper.copy())
        changed.lower[rows], changed.upper[rows] = lower, upper
        return changed

    def after(self, context: Context, routes: Sequence[Column]) -> "Demand":
        """What is left to do once these routes are taken. Past a limit, its bound is negative."""
        left = self.with_bounds([trip for route in routes for trip in route[1]], 0, 0)
        sent = np.bincount([route[0] for route in routes], minlength=context.depots + 1)
        sent[-1] = len(routes)
        left.lower[context.trips :] = np.maximum(0, left.lower[context.trips :] - sent)
        left.upper[context.trips :] -= sent
        return left

    def served_share(self, context: Context) -> float:
        """The share of the rows in use whose trips are served already."""
        return 1 - len(self.shrunk(context).rows) / len(self.rows)

    def shrunk(self, context: Context) -> "Demand":
        needed = (self.rows >= context.trips) | (self.upper[self.rows] > 0)
        return Demand(self.rows[needed], self.lower, self.upper)

    def binding_rows(self) -> Ints:
        return self.rows[((self.lower > 0) | (self.upper < math.inf))[self.rows]]

    def matrix(self, context: Context, columns: Columns, rows: Ints) -> tuple[Ints, Ints]:
        """Where each column starts, and its entries as positions in `rows`."""
        position = np.full(len(self.lower), -1, dtype=np.int32)
        position[rows] = np.arange(len(rows))
        return columns.matrix(position, position[context.trips :], position[-1])

    def lagrangian_bound(
        self, context: Context, duals: Floats, least: Floats, cutoff: float
    ) -> float:
        """The trips' prizes, plus the least that any allowed numbers of routes add to them.

        `least` bounds each depot's routes' cost less prizes. The result holds for schedules
        under `cutoff`, which caps the fleet, whatever the duals.
        """
        trips, prizes = context.trips, duals[: context.trips]
        # Plain floats, as this runs once a round on a handful of depots.
        lower, upper = self.lower[trips:].tolist(), self.upper[trips:].tolist()
        most = min(upper[-1], len(self.rows))
        if context.cheapest_route > 0:
            most = min(most, min(cutoff, context.record.cost) / context.cheapest_route)
        value = float(prizes @ self.lower[:trips] + least @ self.lower[trips:-1])
        fleet = sum(lower[:-1])
        for price, depot in sorted(zip(least.tolist(), range(context.depots), strict=True)):
            wanted = (most if price < 0 else lower[-1]) - fleet
            more = max(0.0, min(wanted, upper[depot] - lower[depot]))
            value, fleet = value + more * price, fleet + more
        # Large prizes of both signs cancel, here and in pricing, but their rounding errors stay.
        sizes = abs(prizes)
        value -= _ROUNDING * float(sizes.sum() + most * sizes.max(initial=0))
        return value if lower[-1] - 1e-6 <= fleet <= most + 1e-6 else math.inf
