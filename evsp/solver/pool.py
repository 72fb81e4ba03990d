"""Pricing by inspection, once the routes that could still improve the schedule are few."""

import numpy as np

from evsp._ext.columns import Columns
from evsp._ext.restriction import Restriction
from evsp.solver.arrays import Floats
from evsp.solver.context import Context
from evsp.solver.demand import Demand
from evsp.solver.pricing import Round


class Pool:
    """Stands in for `Pricing` in a node of the tree and below it."""

    is_large = is_crowded = False

    def __init__(self, context: Context, columns: Columns) -> None:
        self._context, self._columns = context, columns

    @property
    def bytes(self) -> int:
        return self._columns.bytes

    def fork(self) -> "Pool":
        return Pool(self._context, self._columns)

    def restrict(self, restriction: Restriction) -> None:
        self._columns = self._columns.where(restriction.allowed_columns(self._columns))

    def narrow(self, proof: Round, gap: float) -> None:
        """Keep the routes within `gap` of their depot's best."""
        kept = self._columns.reduced_costs(proof.duals, proof.least) < gap
        self._columns = self._columns.where(kept)

    def price(
        self, duals: Floats, demand: Demand, cutoff: float, tolerance: float, exact: bool
    ) -> Round:
        context, earned = self._context, self._context.depot_duals(duals)
        reduced = self._columns.reduced_costs(duals, earned)
        improving = reduced < -tolerance
        columns, least = self._columns.where(improving), np.zeros(context.depots)
        if len(columns):
            np.minimum.at(least, columns.depots, reduced[improving])
        least = earned + np.minimum(least, -tolerance)
        context.work += 1e-4 + len(reduced) * 3e-8
        bound = demand.lagrangian_bound(context, duals, least, cutoff)
        return Round(duals, columns, least, bound, exact=True)
