"""The restricted master problem. The only file that knows CLP.

Every row has two elastic columns whose costs hold its dual inside a box. They stabilise column
generation, and they keep the problem feasible whatever routes it has.
"""

import math
from dataclasses import dataclass

import numpy as np
from cylp.cy import CyClpSimplex
from numpy.typing import NDArray

from evsp._ext.columns import Columns
from evsp.solver.arrays import Floats, Ints, Mask
from evsp.solver.context import Context
from evsp.solver.demand import Demand
from evsp.solver.record import Steps

_BASIC, _AT_LOWER, _SUPERBASIC = 1, 3, 4
_OPTIMAL, _OUT_OF_PIVOTS = 0, 3
_INFINITY = 1e30
_ROUTE_COST = 1e4  # costs are scaled to about this, for CLP's absolute tolerances
_LARGEST_DUAL = 1e7  # once scaled; beyond it, rounding errors reach those tolerances
_LARGEST_COST = 1e11  # once scaled; a column that is cut to this and used makes a dual too large
_MISFIT = 4  # the factor by which the scale may be off
_NOISE = 1e-10  # CLP leaves values a little off their bounds
ZERO = 1e-6  # a smaller value of a column is rounding


@dataclass(frozen=True)
class Start:
    """Everything needed to set up a master where another left off."""

    demand: Demand
    columns: Columns
    allowed: Mask | None = None  # the others stay only until they leave the basis
    basis: NDArray[np.uint8] | None = None
    values: Floats | None = None  # nearly optimal ones, in place of a basis


class Master:
    def __init__(self, context: Context, start: Start) -> None:
        self._context, self.demand, self.rows = context, start.demand, start.demand.rows
        self.columns, self.allowed = Columns(), np.zeros(0, dtype=bool)
        self.value, self.values = math.inf, np.zeros(0)
        self.duals = np.zeros(len(self.demand.lower))
        self.needs_elastic = True  # whether the routes alone fall short
        self._scale = _power_of_two(_ROUTE_COST / context.typical_route)
        self._chunk_seconds = 0.0  # of the last call of CLP
        self._overlooked = 0.0  # the most that a column could gain, yet CLP left it out
        self._row = np.full(len(self.duals), -1, dtype=np.int32)
        self._row[self.rows] = np.arange(len(self.rows))
        self._elastic = 2 * len(self.rows)
        # Unbounded surplus would make the problem unbounded where the box holds no feasible dual.
        self._elastic_upper = np.repeat([_INFINITY, 1.0], len(self.rows))
        self._elastic_costs = np.zeros(self._elastic)
        self._lp = self._elastic_model()
        self.add(start.columns)
        if start.allowed is not None:
            self.allow(start.allowed)
        if start.basis is not None:
            self._lp.status[:] = start.basis
        self._bounds_moved = start.basis is not None
        self._from_values = start.values is not None
        if start.values is not None:
            self._lp.primalVariableSolution[self._elastic :] = start.values
            self._status()[:] = np.where(start.values > 0, _SUPERBASIC, _AT_LOWER)

    @property
    def tolerance(self) -> float:
        """Of reduced costs."""
        return max(5e-7 / self._scale, 3 * self._overlooked)

    def _scaled(self, costs: Floats) -> Floats:
        return np.clip(costs * self._scale, -_LARGEST_COST, _LARGEST_COST)

    def _status(self) -> NDArray[np.uint8]:
        """A view of CLP's status of each route, to be dropped before the model changes."""
        status: NDArray[np.uint8] = self._lp.status
        return status[self._elastic : self._elastic + len(self.columns)]

    def _elastic_model(self) -> CyClpSimplex:
        lp, rows, count = CyClpSimplex(), len(self.rows), self._elastic
        lp.logLevel, lp.scaling = 0, 0
        lp.addConstraints(
            rows, *_row_bounds(self.demand, self.rows),
            np.zeros(rows + 1, dtype=np.int32), np.zeros(1, dtype=np.int32), np.zeros(1),
        )  # fmt: skip
        lp.addVariables(
            count, np.zeros(count), self._elastic_upper, np.zeros(count),
            np.arange(count + 1, dtype=np.int32), np.arange(count, dtype=np.int32) % rows,
            np.repeat([1.0, -1.0], rows),
        )  # fmt: skip
        return lp

    def add(self, columns: Columns) -> None:
        count, trips = len(columns), self._context.trips
        if count:
            starts, rows = columns.matrix(self._row, self._row[trips:], self._row[-1])
            self._lp.addVariables(
                count, np.zeros(count), np.full(count, _INFINITY), self._scaled(columns.costs),
                starts, rows, np.ones(len(rows)),
            )  # fmt: skip
            self.columns.extend(columns)
            self.allowed = np.concatenate([self.allowed, np.ones(count, dtype=bool)])

    def allow(self, allowed: Mask) -> None:
        """Hold all other columns at zero."""
        self.allowed, self._bounds_moved = allowed, True
        upper = np.concatenate([self._elastic_upper, allowed * _INFINITY])
        self._lp.setColumnUpperFirstElements(upper)

    def set_demand(self, demand: Demand) -> None:
        """Change the bounds of the rows, which stay the same ones."""
        moved = (demand.lower != self.demand.lower) | (demand.upper != self.demand.upper)
        rows = self.rows[moved[self.rows]]
        self.demand, self._bounds_moved = demand, True
        for row, lower, upper in zip(self._row[rows], *_row_bounds(demand, rows), strict=True):
            self._lp.setRowLower(row, lower)
            self._lp.setRowUpper(row, upper)

    def set_box(self, centre: Floats, width: float) -> None:
        """Keep each dual within `width` of its `centre`."""
        centre, lower, upper = centre[self.rows], self.demand.lower, self.demand.upper
        # The box must hold a dual of the sign that the row allows.
        highest = np.where(upper[self.rows] < math.inf, centre, np.maximum(centre, 0)) + width
        lowest = np.where(lower[self.rows] > 0, centre, np.minimum(centre, 0)) - width
        self._elastic_costs = np.concatenate([highest, -lowest])
        self._set_scale(self._scale)

    def _set_scale(self, scale: float) -> None:
        self._scale = scale
        costs = np.concatenate([self._elastic_costs, self.columns.costs])
        self._lp.setObjectiveArray(self._scaled(costs))

    def solve(self) -> Steps:
        """Solve at a scale that fits the solution, which the best schedule may be far from.

        Pauses between chunks of pivots, since a large master can take minutes.
        """
        yield from self._optimise()
        finest = self._finest_scale()
        if not self.needs_elastic and self.value > 0:
            fitting = min(_ROUTE_COST * self.values.sum() / self.value, finest)
            if not 1 / _MISFIT < fitting / self._scale < _MISFIT:
                self._set_scale(_power_of_two(fitting))
                yield from self._optimise()
                finest = self._finest_scale()
        while self._scale > _MISFIT * finest:
            self._set_scale(_power_of_two(finest))
            yield from self._optimise()
            finest = self._finest_scale()

    def _finest_scale(self) -> float:
        largest = float(abs(self.duals).max())
        return _LARGEST_DUAL / largest if largest else math.inf

    def _optimise(self) -> Steps:
        """Solve from the last basis, in chunks, since CLP heeds neither time nor Ctrl-C."""
        lp, clock, stalls = self._lp, self._context.clock, 0
        fleet = len(self._context.record.routes or ()) or self._context.trips
        length = max(1, self._context.trips / fleet / 10)  # long routes make dense factors
        lp.maxNumIteration = max(50, int(2e9 / ((len(self.rows) + 200) * length) ** 2))
        while True:
            # A large master's chunk takes seconds: stop at whichever end is nearer the limit.
            clock.check_ahead(self._chunk_seconds / 2)
            started = clock.seconds
            self._pivot(dual=self._bounds_moved)
            self._chunk_seconds = clock.seconds - started
            if (status := lp.getStatusCode()) == _OPTIMAL:
                break
            if status == _OUT_OF_PIVOTS:
                yield
            else:
                # The problem is feasible and bounded, so this is rounding: try the other method.
                self._bounds_moved, stalls = not self._bounds_moved, stalls + 1
                if stalls > 4:
                    raise ArithmeticError(f"CLP stopped: {lp.getStatusString()}")
        self._bounds_moved = False
        solution = lp.primalColumnSolution
        self.value, self.values = lp.objectiveValue / self._scale, solution[self._elastic :]
        self.needs_elastic = solution[: self._elastic].max() > ZERO
        if not self.needs_elastic:
            # CLP's own sum counts its noise in the values, which a huge cost magnifies.
            self.value = float(self.columns.costs @ np.where(self.values > _NOISE, self.values, 0))
        self.duals = np.zeros(len(self.duals))
        self.duals[self.rows] = lp.dualConstraintSolution / self._scale
        # CLP may pass over gains beyond its tolerance, and pricing would offer them for ever.
        self._overlooked = 0.0
        if not lp.iteration:
            self._overlooked = -self.reduced_costs(self.columns)[self.allowed].min(initial=0)

    def _pivot(self, *, dual: bool) -> None:
        lp, rows = self._lp, len(self.rows)
        if dual:
            lp.dual()
        else:
            lp.primal(int(self._from_values))
        self._from_values = False
        self._context.record.counts["pivots"] += lp.iteration
        size = rows * (1 + rows / 300) + len(self.columns) / 8
        self._context.work += 4e-4 + (lp.iteration + 10) * size * 1e-7

    def reduced_costs(self, columns: Columns) -> Floats:
        return columns.reduced_costs(self.duals, self._context.depot_duals(self.duals))

    def trim(self, size: int, most_reduced_cost: float = math.inf) -> None:
        """Keep the basis, and of the other allowed columns the `size` of least reduced cost."""
        basic = self._status() & 7 == _BASIC
        reduced = np.where(self.allowed & ~basic, self.reduced_costs(self.columns), math.inf)
        if size < len(reduced):
            most_reduced_cost = min(most_reduced_cost, np.partition(reduced, size)[size])
        kept = basic | (reduced < most_reduced_cost) | (self.values > 0)
        if not kept.all():
            self._lp.CLP_deleteVariables((np.flatnonzero(~kept) + self._elastic).astype(np.int32))
            self.columns = self.columns.where(kept)
            self.allowed, self.values = self.allowed[kept], self.values[kept]

    def snapshot(self) -> Start:
        columns = Columns()
        columns.extend(self.columns)
        return Start(self.demand, columns, self.allowed, self._lp.status & 7)

    def shrunk(self) -> Start:
        """A start without the rows of served trips, or any column that is held at zero."""
        columns, values = self.columns.where(self.allowed), self.values[self.allowed]
        return Start(self.demand.shrunk(self._context), columns, values=values)


def _power_of_two(scale: float) -> float:
    """The nearest one, as it scales without rounding."""
    return 2.0 ** round(math.log2(scale))


def _row_bounds(demand: Demand, rows: Ints) -> tuple[Floats, Floats]:
    lower = demand.lower[rows]
    return np.where(lower > 0, lower, -_INFINITY), np.minimum(demand.upper[rows], _INFINITY)


def solve_dense(costs: Floats, matrix: Floats, sums: Floats) -> tuple[Floats, Floats]:
    """The values >= 0 of least cost with matrix @ values = sums, and the rows' duals."""
    lp, (rows, count) = CyClpSimplex(), matrix.shape
    lp.logLevel, lp.maxNumIteration = 0, 50 * (rows + count)
    lp.addConstraints(
        rows,
        sums,
        sums,
        np.zeros(rows + 1, dtype=np.int32),
        np.zeros(1, dtype=np.int32),
        np.zeros(1),
    )
    columns, entries = np.nonzero(matrix.T)
    lp.addVariables(
        count,
        np.zeros(count),
        np.full(count, _INFINITY),
        costs,
        np.searchsorted(columns, np.arange(count + 1)).astype(np.int32),
        entries.astype(np.int32),
        matrix[entries, columns],
    )
    lp.primal()
    if lp.getStatusCode() != _OPTIMAL:
        raise ArithmeticError(f"CLP stopped: {lp.getStatusString()}")
    return np.array(lp.primalColumnSolution), np.array(lp.dualConstraintSolution)
