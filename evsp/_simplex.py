"""A linear programme that is solved again from its last basis. The only file that knows CLP."""

import numpy as np
from cylp.cy import CyClpSimplex
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int32]

BASIC, AT_LOWER, SUPERBASIC = 1, 3, 4  # a column's or row's status, in its lowest three bits
OPTIMAL, OUT_OF_PIVOTS = 0, 3
_INFINITY = 1e30
_PERTURB_AT_ONCE = 50
_DENSE_PIVOTS = 50  # per row and column; a small LP that needs more is cycling


class Simplex:
    """Minimises. CLP checks neither the lengths nor the ranges of what it is given."""

    def __init__(
        self, lower: Floats, upper: Floats, *, scaled: bool = False, perturbed: bool = False
    ) -> None:
        """With rows of these bounds, and no columns. Being `perturbed` pays where costs tie."""
        self._lp = CyClpSimplex()
        self._lp.logLevel = 0
        if not scaled:
            self._lp.scaling = 0
        if perturbed:
            self._lp.setPerturbation(_PERTURB_AT_ONCE)
        starts, nothing = np.zeros(len(lower) + 1, dtype=np.int32), np.zeros(1, dtype=np.int32)
        lower, upper = _finite(lower), _finite(upper)
        self._lp.addConstraints(len(lower), lower, upper, starts, nothing, np.zeros(1))

    def add_columns(self, costs: Floats, starts: Ints, rows: Ints, entries: Floats) -> None:
        """Each from 0 without limit. `starts` says where each one's `rows` and `entries` begin."""
        lower, upper = np.zeros(len(costs)), np.full(len(costs), _INFINITY)
        self._lp.addVariables(len(costs), lower, upper, costs, starts, rows, entries)

    def delete_columns(self, columns: Ints) -> None:
        self._lp.CLP_deleteVariables(columns)

    def set_costs(self, costs: Floats) -> None:
        self._lp.setObjectiveArray(costs)

    def set_lower(self, bounds: Floats) -> None:
        self._lp.setColumnLowerFirstElements(_finite(bounds))

    def set_upper(self, bounds: Floats) -> None:
        self._lp.setColumnUpperFirstElements(_finite(bounds))

    def set_row_bounds(self, rows: NDArray[np.integer], lower: Floats, upper: Floats) -> None:
        # One by one, since CLP would keep a whole array and later free it.
        for row, least, most in zip(rows, _finite(lower), _finite(upper), strict=True):
            self._lp.setRowLower(row, least)
            self._lp.setRowUpper(row, most)

    def status(self) -> NDArray[np.uint8]:
        """A view of each column's status, then each row's. Drop it before the model changes."""
        status: NDArray[np.uint8] = self._lp.status
        return status

    def set_values(self, first: int, values: Floats) -> None:
        """Of the columns from `first` on, for a solve that starts `from_values`."""
        self._lp.primalVariableSolution[first:] = values
        self.status()[first : first + len(values)] = np.where(values > 0, SUPERBASIC, AT_LOWER)

    def pivot(self, most: int, *, dual: bool, from_values: bool = False) -> int:
        """OPTIMAL, OUT_OF_PIVOTS or a failure. CLP heeds neither time nor Ctrl-C meanwhile."""
        self._lp.maxNumIteration = most
        if dual:
            self._lp.dual()
        else:
            self._lp.primal(int(from_values))
        return int(self._lp.getStatusCode())

    def failure(self) -> ArithmeticError:
        return ArithmeticError(f"CLP stopped: {self._lp.getStatusString()}")

    @property
    def pivots(self) -> int:
        """Of the last call of `pivot`."""
        return int(self._lp.iteration)

    def objective(self) -> float:
        return float(self._lp.objectiveValue)

    def values(self) -> Floats:
        values: Floats = self._lp.primalColumnSolution
        return values

    def duals(self) -> Floats:
        return np.array(self._lp.dualConstraintSolution)

    def reduced_costs(self) -> Floats:
        costs: Floats = self._lp.dualColumnSolution
        return costs


def _finite(bounds: Floats) -> Floats:
    return np.maximum(np.minimum(bounds, _INFINITY), -_INFINITY)


def solve_dense(costs: Floats, matrix: Floats, sums: Floats) -> tuple[Floats, Floats]:
    """The values >= 0 of least cost with matrix @ values = sums, and the rows' duals."""
    lp, (columns, rows) = Simplex(sums, sums, scaled=True), np.nonzero(matrix.T)
    starts = np.searchsorted(columns, np.arange(len(costs) + 1)).astype(np.int32)
    lp.add_columns(costs, starts, rows.astype(np.int32), matrix[rows, columns])
    if lp.pivot(_DENSE_PIVOTS * sum(matrix.shape), dual=False) != OPTIMAL:
        raise lp.failure()
    return lp.values(), lp.duals()
