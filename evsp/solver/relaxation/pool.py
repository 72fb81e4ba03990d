"""Pricing by inspection, once the routes that could still improve the schedule are few."""

import numpy as np

from evsp._ext import Columns, Floats, Restriction
from evsp.solver.budget import Budget, Work
from evsp.solver.network import Scale
from evsp.solver.relaxation.pricing import Round
from evsp.solver.relaxation.rows import Demand


class Pool:
    """Stands in for `Pricing` in a node of the tree and below it."""

    is_large = False

    def __init__(self, columns: Columns, scale: Scale, budget: Budget) -> None:
        self._columns, self._scale, self._budget = columns, scale, budget

    @property
    def bytes(self) -> int:
        return self._columns.bytes

    def fork(self) -> "Pool":
        return Pool(self._columns, self._scale, self._budget)

    def restrict(self, restriction: Restriction) -> None:
        self._columns = self._columns.where(restriction.allowed_columns(self._columns))

    def narrow(self, proof: Round, gap: float) -> None:
        """Keep the routes within `gap` of their home's best."""
        kept = self._columns.reduced_costs(proof.duals, proof.least) < gap
        self._columns = self._columns.where(kept)

    def price(
        self, duals: Floats, demand: Demand, cutoff: float, tolerance: float, exact: bool
    ) -> Round:
        earned = demand.table.earned(duals)
        reduced = self._columns.reduced_costs(duals, earned)
        improving = reduced < -tolerance
        columns, least = self._columns.where(improving), np.zeros(len(earned))
        if len(columns):
            np.minimum.at(least, columns.homes, reduced[improving])
        least = earned + np.minimum(least, -tolerance)
        self._budget.spend(Work.POOL, len(reduced))
        bound = demand.lagrangian_bound(duals, least, self._scale.most_vehicles(cutoff))
        return Round(duals, columns, least, bound, exact=True)
