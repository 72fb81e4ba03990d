"""The master's rows: the trips, then each depot's vehicle count, then the whole fleet's."""

import math
from dataclasses import dataclass

import numpy as np

from evsp.solver.arrays import Floats, Ints
from evsp.solver.context import Context


@dataclass(frozen=True)
class Demand:
    rows: Ints  # the rows in use; the others have bounds and duals of zero
    lower: Floats  # per row, in use or not
    upper: Floats

    @classmethod
    def of(cls, context: Context, trips: Ints, limits: Floats) -> "Demand":
        lower = np.zeros(context.trips + context.depots + 1)
        lower[trips] = 1
        upper = np.concatenate([lower[: context.trips], limits, [math.inf]])
        rows = np.concatenate([trips, np.arange(context.trips, len(lower))], dtype=np.int32)
        return cls(rows, lower, upper)

    def with_bounds(self, rows: int | list[int], lower: float, upper: float) -> "Demand":
        changed = Demand(self.rows, self.lower.copy(), self.upper.copy())
        changed.lower[rows], changed.upper[rows] = lower, upper
        return changed

    def lagrangian_bound(
        self, context: Context, duals: Floats, least: Floats, cutoff: float
    ) -> float:
        """The trips' prizes, plus the least that any allowed numbers of routes add to them.

        `least` bounds each depot's routes' cost less prizes. The result holds for schedules
        under `cutoff`, which caps the fleet, whatever the duals.
        """
        lower, upper, trips = self.lower, self.upper, context.trips
        most = min(upper[-1], len(self.rows))
        if context.cheapest_route > 0:
            most = min(most, min(cutoff, context.record.cost) / context.cheapest_route)
        value = float(duals[:trips] @ lower[:trips] + least @ lower[trips:-1])
        fleet = float(lower[trips:-1].sum())
        for depot in np.argsort(least).tolist():
            wanted = (most if least[depot] < 0 else lower[-1]) - fleet
            more = max(0.0, min(wanted, upper[trips + depot] - lower[trips + depot]))
            value, fleet = value + more * least[depot], fleet + more
        return float(value) if lower[-1] - 1e-6 <= fleet <= most + 1e-6 else math.inf
