"""The linear relaxation at one node of a search, solved by column generation."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from evsp._ext.restriction import Restriction
from evsp.solver.arrays import Floats
from evsp.solver.context import Context
from evsp.solver.master import ZERO, Master, Start
from evsp.solver.pool import Pool
from evsp.solver.pricing import Pricing, Round
from evsp.solver.record import Column
from evsp.solver.stabilisation import Stabiliser, box_around_zero, stabiliser

_EXACT_EVERY = 8  # rounds, where there is a working graph
_COLUMNS_PER_ROW = 6  # at which the master is trimmed
_WILD_DUALS = 100  # times the master's value


@dataclass(frozen=True)
class Snapshot:
    pricing: Pricing | Pool
    master: Start
    duals: Floats  # the best known
    bound: float  # holds for every schedule of the node that is under the cutoff

    @property
    def graph_pricing(self) -> Pricing:
        """Only inside the tree is there ever a pool instead."""
        assert isinstance(self.pricing, Pricing)
        return self.pricing


class Node:
    def __init__(self, context: Context, snapshot: Snapshot) -> None:
        self.context, self.duals, self.bound = context, snapshot.duals, snapshot.bound
        self.master, self.pricing = Master(context, snapshot.master), snapshot.pricing.fork()
        self.best_round: Round | None = None  # the exact round with the best bound
        self._stale = 0  # rounds since the last exact one

    def snapshot(self) -> Snapshot:
        return Snapshot(self.pricing.fork(), self.master.snapshot(), self.duals, self.bound)

    def restrict(self, restriction: Restriction) -> None:
        self.master.allow(self.master.allowed & restriction.allowed_columns(self.master.columns))
        self.pricing.restrict(restriction)

    def schedule(self) -> list[Column] | None:
        """The master's routes, if it takes each of them whole or not at all."""
        values = self.master.values
        if self.master.needs_elastic or abs(values - np.rint(values)).max(initial=0) > 100 * ZERO:
            return None
        return list(self.master.columns.where(values > 0.5))

    def solve(self, cutoff: float, slack: float = 0.0, box: float = 0.3) -> bool:
        """Return whether the relaxation has a solution under `cutoff`."""
        for _ in self.rounds(cutoff, slack, box):
            pass
        return self.bound < cutoff

    def rounds(self, cutoff: float, slack: float = 0.0, box: float = 0.3) -> Iterator[None]:
        """Go on until the bound reaches `cutoff` or the master's value, pausing after each round.

        With `slack`, stop once the working graph has no more than that to gain. `box` is how far
        the duals are expected to move, in the context's units.
        """
        context, master = self.context, self.master
        steer = stabiliser(context, master, self.duals, self.bound, box)
        self.best_round, trimmed_at, recentred = None, math.inf, False
        while self.bound < cutoff:
            yield from master.solve()
            context.record.counts["iterations"] += 1
            found, reduced, close = self._price(steer, cutoff, slack)
            improving = np.count_nonzero(reduced < -master.tolerance / 2)
            yield
            if not master.needs_elastic and (close or not improving):
                if not recentred and self._is_blurred():
                    steer, recentred = box_around_zero(master), True
                    continue
                self.duals = found.duals if slack or not self.best_round else self.best_round.duals
                return
            # Trimming again before the value has moved could go round in circles.
            crowded = len(master.columns) > _COLUMNS_PER_ROW * len(master.rows) + 100
            if crowded and abs(master.value - trimmed_at) > 1000 * master.tolerance:
                trimmed_at = master.value
                master.trim(2 * len(master.rows))
            order = np.argsort(reduced, kind="stable")[:improving]
            new = found.columns.spread(
                order, context.trips, steer.overlap, context.columns_per_depot
            )
            master.add(new)
            context.record.counts["columns"] += len(new)
            if steer.advance(-reduced.min() if improving else 0.0) and self._stale > 2:
                self._stale = _EXACT_EVERY  # the working graph was chosen for other duals

    def _is_blurred(self) -> bool:
        """Whether the duals are so much larger than the value that their rounding hides a gap."""
        value = self.master.value
        return value > self.bound and bool(abs(self.master.duals).max() > _WILD_DUALS * value)

    def _price(self, steer: Stabiliser, cutoff: float, slack: float) -> tuple[Round, Floats, bool]:
        """Price until there are columns for the master, or surely none.

        Returns the last round, its columns' reduced costs, and whether the gap is closed.
        """
        master, exact = self.master, self._stale >= _EXACT_EVERY
        rounding = 2 * master.tolerance * max(1, master.values.sum())
        while True:
            found = self.pricing.price(
                steer.point(), master.demand, cutoff, master.tolerance, exact
            )
            steer.observe(found.duals, found.bound)
            if found.exact:
                self.bound, self._stale = max(self.bound, found.bound), 0
                if not self.best_round or found.bound > self.best_round.bound:
                    self.best_round = found
            reduced = master.reduced_costs(found.columns)
            bound = max(self.bound, found.bound) + slack if slack else self.bound + rounding
            close = not master.needs_elastic and master.value <= bound
            if close or self.bound >= cutoff or reduced.min(initial=0) < -master.tolerance / 2:
                break
            exact = not steer.retry()
            if exact and (found.exact or (master.needs_elastic and self._stale < 3)):
                break
        self._stale += 1
        return found, reduced, close
