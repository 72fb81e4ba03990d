"""The linear programme of the powers, for one timing."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from evsp._simplex import OPTIMAL, OUT_OF_PIVOTS, Simplex
from evsp.power._fleet import NO_KWH, Fleet, Rotation
from evsp.power._pieces import Floats, on_tick
from evsp.power._rows import Rows
from evsp.power._timing import Charge, Draw, Timing
from evsp.scenario._timetable import DAY_MIN

_DEAREST = 100.0  # the highest price is scaled to this, for CLP's absolute tolerances
_NO_KW = 1e-7  # less is CLP's noise
_NO_COST = 1e-7  # likewise, of a reduced cost
_CHUNK = 2000  # pivots between chances for Ctrl-C
_MOST_STALLS = 4
# For a kWh that is lacking, in the dearest prices. CLP is several times faster with the first.
_FINE, HEAVY_FINE = 100.0, 1e5
NO_LACK = 2e-5  # kWh of one bus: what a valid result may miss by rounding


@dataclass(frozen=True)
class Goal:
    """What to minimise: the weights of the bill, each kWh lacking and each kW over a limit."""

    bill: float
    lack: float
    excess: float | None = None  # None: the limits hold


def least_bill(fleet: Fleet, fine: float = _FINE) -> Goal:
    tariff = fleet.tariff
    dearest = max(tariff.demand_per_kw, *(abs(price) for _, price in tariff.prices))
    return Goal(bill=_DEAREST / (dearest or 1), lack=fine * _DEAREST)


LEAST_LACK = Goal(bill=0, lack=_DEAREST)
LEAST_GRID = Goal(bill=0, lack=1e3 * _DEAREST, excess=_DEAREST)


class Programme:
    """Always feasible, since a bus may lack energy. After `solve`, it holds its solution."""

    def __init__(self, fleet: Fleet, timing: Timing, rotation: Rotation | None, goal: Goal) -> None:
        self.fleet, self.timing, self.rotation, self.goal = fleet, timing, rotation, goal
        self._rows = rows = Rows(fleet, timing, rotation)
        self.pull_outs = np.array(rows.pull_outs)
        self.pull_ins = np.array([on_tick(rows.windows[bus.night][0]) for bus in fleet.buses])
        self._lower, self._upper = rows.column_bounds()
        if goal.excess is None:
            self._upper[rows.excesses] = 0
        drives = rows.drives_home[rows.pieces.visit]
        self._nightly = np.flatnonzero(drives < math.inf)  # the pieces after a block's last trip
        self._buses = np.array([visit.bus for visit in fleet.visits])
        self._owner = self._buses[rows.pieces.visit[self._nightly]]
        self._ends = (rows.pieces.end + drives)[self._nightly]
        self._lp, matrix = Simplex(*rows.bounds(), perturbed=True), rows.matrix()
        matrix.eliminate_zeros()
        starts, numbers = matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32)
        self._costs = self._costs_of(goal)
        self._lp.add_columns(self._costs, starts, numbers, matrix.data)
        self._lp.set_lower(self._lower)
        self._lp.set_upper(self._upper)
        self.size = rows.width
        self.value, self._values = math.inf, np.zeros(self.size)

    def solve(self, deadlines: Floats | None = None) -> float:
        """With `deadlines`, each bus's night ends at its own."""
        if deadlines is not None:
            upper = self._upper.copy()
            upper[self._nightly[self._ends > deadlines[self._owner]]] = 0
            self._lp.set_upper(upper)
        self._optimise(dual=True)
        self.value = float(self._costs @ self._values)
        return self.value

    def _optimise(self, *, dual: bool) -> None:
        stalls = 0
        while (status := self._lp.pivot(_CHUNK, dual=dual)) != OPTIMAL:
            if status != OUT_OF_PIVOTS:  # rounding, so try the other method
                dual, stalls = not dual, stalls + 1
            if stalls > _MOST_STALLS:
                raise self._lp.failure()
        values = self._lp.values()
        self._values = np.where(values > _NO_KW, np.minimum(values, self._upper), 0)

    def _costs_of(self, goal: Goal) -> Floats:
        rows, tariff, costs = self._rows, self.fleet.tariff, np.zeros(self._rows.width)
        costs[rows.powers] = goal.bill * rows.pieces.hours * rows.pieces.prices(tariff)
        costs[rows.peaks] = goal.bill * tariff.demand_per_kw
        costs[rows.lacks], costs[rows.excesses] = goal.lack, goal.excess or 0
        return costs

    def polish(self) -> None:
        """With no more lacking: the least bill, then peaks; then early charging, urgent first."""
        rows, pieces = self._rows, self._rows.pieces
        peaks, delays = np.zeros((2, self.size))
        peaks[rows.peaks] = _DEAREST
        due = np.array([end for _, end in rows.windows])[pieces.visit]
        urgency = 1 + (due.max(initial=0) - due) / DAY_MIN
        out = np.array([bus.due for bus in self.fleet.buses])[self._buses]
        waited = (pieces.start + pieces.end) / 2 - out[pieces.visit]
        delays[rows.powers] = pieces.hours * waited * urgency
        bill = self._costs_of(Goal(least_bill(self.fleet).bill, lack=0))
        self._upper[rows.lacks] = self._values[rows.lacks]
        self._lp.set_upper(self._upper)
        lower, upper = rows.bounds()
        for costs in (bill, peaks, delays):
            self._lp.set_costs(costs)
            self._optimise(dual=False)
            # By complementary slackness, these bounds leave exactly the optimal solutions.
            reduced = self._lp.reduced_costs()
            self._upper = np.where(reduced > _NO_COST, self._lower, self._upper)
            settled = (reduced < -_NO_COST) & (self._upper < math.inf)
            self._lower = np.where(settled, self._upper, self._lower)
            self._lp.set_lower(self._lower)
            self._lp.set_upper(self._upper)
            tight = np.flatnonzero((self._lp.duals() < -_NO_COST) & (lower < upper))
            lower[tight] = upper[tight]
            self._lp.set_row_bounds(tight, lower[tight], upper[tight])

    def lacks(self) -> Floats:
        """Each bus's kWh."""
        return np.bincount(self._buses, self._values[self._rows.lacks]).astype(float)

    @property
    def lacking(self) -> bool:
        return bool(self.lacks().max() > NO_LACK)

    def excesses(self) -> Floats:
        """Each site's kW over its limit."""
        return self._values[self._rows.excesses]

    def ready(self) -> Floats:
        """When each bus is back and has done charging."""
        times, drawing = self.pull_ins.copy(), self._values[self._nightly] > 0
        np.maximum.at(times, self._owner[drawing], self._ends[drawing])
        return times

    def owed(self, time: float) -> Floats:
        """The kWh that each bus takes in its night after `time`."""
        late = self._nightly[self._ends > time]
        energies = self._values[late] * self._rows.pieces.hours[late]
        return np.bincount(self._owner[self._ends > time], energies, len(self.pull_ins)).astype(
            float
        )

    def charges(self) -> Sequence[Charge]:
        """For each visit. Phases of one moment are one draw."""
        pieces, powers = self._rows.pieces, self._values[self._rows.powers]
        used = np.flatnonzero(powers * pieces.hours > NO_KWH / 100)
        draws: list[list[Draw]] = [[] for _ in self.fleet.visits]
        for piece in used[np.argsort(pieces.start[used], kind="stable")]:
            own, start, kw = draws[pieces.visit[piece]], pieces.start[piece], powers[piece]
            if own and own[-1][0] == start:
                kw += own.pop()[2]
            own.append((float(start), float(pieces.end[piece]), float(kw)))
        return [
            Charge(float(self._values[self._rows.before(number)]) - visit.used, draws[number])
            for number, visit in enumerate(self.fleet.visits)
        ]
