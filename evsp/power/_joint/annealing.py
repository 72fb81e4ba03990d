"""One run of simulated annealing on blocks, next blocks and power."""

import math
from typing import NamedTuple

import numpy as np

from evsp._ext import Clock, CyclicAnnealer, CyclicBlock, Roster
from evsp.power._joint.model import Model
from evsp.power._joint.multipliers import Multipliers
from evsp.power._joint.params import PARAMS

_TOLERANCE = 0.05  # temperatures, in the cost of a block's charging
_HOLD = 0.02  # of the first penalty on what a plug could give, so that idle ones are let go
_LOWEST_VALUE = 0.03  # of the first penalty


class Estimate(NamedTuple):
    """What the annealer's periods make of some blocks. The charging planner has the last word."""

    blocks: list[CyclicBlock]
    total: float
    lacking: float  # batteries
    short_blocks: int = 0  # even at full power

    @property
    def fits(self) -> bool:
        """The planner can make up for so little."""
        return not self.short_blocks and self.lacking <= PARAMS.slight * len(self.blocks)


class Run(NamedTuple):
    work: int
    least_fleet: int
    most_fleet: int
    seed: int
    since: float = 0.0  # of the cooling schedule
    spare: float = 0.0  # of each limit
    seconds: float = math.inf  # it skips epochs rather than take longer
    strictness: float = 1.0  # on the last penalty


def anneal(model: Model, blocks: list[CyclicBlock], run: Run, clock: Clock) -> Estimate:
    arrays, periods = model.arrays, model.periods(math.inf)
    trip_kwh = float(arrays.trip_kwh.mean(axis=1).max()) or 1.0
    battery, bus = float(arrays.capacity.max()) or 1.0, float(arrays.vehicle_cost.max())
    dearest = float(abs(periods.price).max() + model.demand_per_kw.max() / 8)
    drives = arrays.cost[np.ix_(np.unique(arrays.destination), np.unique(arrays.origin))]
    drives = drives[(drives > 0) & (drives < math.inf)]
    unit = (float(np.median(drives)) if drives.size else 0) + dearest * trip_kwh or bus / 100 or 1
    first = dearest + unit / trip_kwh
    penalties = (
        first * PARAMS.first_penalty,
        run.strictness * PARAMS.last_penalty * max(first, bus / battery),
    )

    multipliers = Multipliers(model, first, run.spare)
    roster = Roster(arrays, multipliers.meters, blocks, run.seed)
    roster.hold_price = _HOLD * first * float(arrays.rate.max())

    def settle(temperature: float) -> None:
        roster.recharge(_TOLERANCE * temperature)
        multipliers.update(roster.load, 2 * roster.penalty)

    annealer, started = CyclicAnnealer(roster), clock.seconds
    epochs = int(np.clip(run.work // PARAMS.epoch_work, *PARAMS.epochs))
    sweeps = run.work / (PARAMS.sweep * len(model.trips))
    epochs = max(epochs, int(sweeps))
    rise, decay = np.power([PARAMS.weight_rise, PARAMS.weight_decay], sweeps / epochs)
    for epoch in range(1, epochs + 1):
        if clock.seconds - started > run.seconds * epoch / epochs:
            continue
        way = run.since + (1 - run.since) * epoch / epochs
        temperature = unit * _between(PARAMS.temperatures, way)
        roster.penalty = _between(penalties, way)
        roster.steepness = roster.penalty / (PARAMS.doubling * trip_kwh)
        settle(temperature)
        roster.recharge(_TOLERANCE * temperature)
        annealer.run(
            run.work // epochs, temperature, _LOWEST_VALUE * first, PARAMS.hope * battery,
            run.least_fleet, run.most_fleet, clock,
        )  # fmt: skip
        roster.reweigh(rise, decay, PARAMS.most_weight)
    roster.penalty, roster.hold_price = penalties[1], 0
    for _ in range(PARAMS.settling):
        settle(unit * PARAMS.temperatures[1])
    (cost, deficit, short), load = roster.totals(), roster.load
    lacking = (deficit + multipliers.excess(load)) / battery
    cost += model.designs.cost(model.design) + multipliers.bill(load)
    return Estimate(roster.to_blocks(), cost, lacking, short)


def _between(ends: tuple[float, float], way: float) -> float:
    return float(ends[0] * (ends[1] / ends[0]) ** way)
