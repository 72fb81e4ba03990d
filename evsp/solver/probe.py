"""Strong branching's estimates, from the approximate master, at a fraction of CLP's cost."""

import numpy as np

from evsp._ext.proximal import relax
from evsp.solver.arrays import Mask
from evsp.solver.context import Context
from evsp.solver.demand import Demand
from evsp.solver.master import Master


class Probe:
    def __init__(self, context: Context, master: Master) -> None:
        """`master` is solved. Costs and duals are taken relative to its optimum."""
        self._context, self._master = context, master
        self._rows = master.demand.binding_rows()
        self._matrix = master.demand.matrix(context, master.columns, self._rows)
        self._reduced = master.reduced_costs(master.columns)

    def rise(self, allowed: Mask, demand: Demand) -> float:
        """About how much the master's value would rise with these columns only, and no new ones."""
        context, master, rows, matrix = self._context, self._master, self._rows, self._matrix
        if demand is not master.demand:
            rows = demand.binding_rows()
            matrix = demand.matrix(context, master.columns, rows)
        allowed = allowed & master.allowed
        values, duals = master.values * allowed, np.zeros(len(rows))
        lack = relax(
            *matrix, np.where(allowed, self._reduced, np.inf), demand.lower[rows],
            demand.upper[rows], values, duals, context.unit / 10, 3, 15, context.clock,
        )  # fmt: skip
        context.work += 5e-5 + len(matrix[1]) * 1e-7
        return float(self._reduced @ values + duals @ lack)
