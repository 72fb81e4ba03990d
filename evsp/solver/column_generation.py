"""The linear relaxation at one node of a search, solved by column generation."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from evsp._ext.columns import Columns
from evsp._ext.restriction import Restriction
from evsp.solver.arrays import Floats
from evsp.solver.context import Context
from evsp.solver.knob import K
from evsp.solver.master import ZERO, Master, Start
from evsp.solver.pricing import Pricing
from evsp.solver.record import Column
from evsp.solver.stabilisation import stabiliser


@dataclass(frozen=True)
class Snapshot:
    pricing: Pricing
    master: Start
    duals: Floats  # the best known
    bound: float  # holds for every schedule of the node that is under the cutoff


class Node:
    def __init__(self, context: Context, snapshot: Snapshot) -> None:
        self.context, self.duals, self.bound = context, snapshot.duals, snapshot.bound
        self.master, self.pricing = Master(context, snapshot.master), snapshot.pricing.fork()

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

    def solve(self, cutoff: float, slack: float = 0.0, width=None) -> bool:
        """Return whether the relaxation has a solution under `cutoff`."""
        for _ in self.rounds(cutoff, slack, width):
            pass
        return self.bound < cutoff

    def rounds(self, cutoff: float, slack: float = 0.0, width=None) -> Iterator[None]:
        """Go on until the bound reaches `cutoff`, or is within `slack` of the master's value."""
        context, master = self.context, self.master
        steer = stabiliser(context, master, self.duals, width)
        stale = 0  # rounds since the last exact one
        while self.bound < cutoff:
            master.solve()
            context.record.counts["iterations"] += 1
            exact = stale >= K("SINCE", 8)
            while True:
                duals = steer.point()
                found = self.pricing.price(duals, master.tolerance, exact=exact)
                bound = master.demand.lagrangian_bound(context, duals, found.least, cutoff)
                steer.observe(duals, bound)
                if found.exact:
                    self.bound, stale = max(self.bound, bound), 0
                reduced = master.reduced_costs(found.columns)
                improving = np.count_nonzero(reduced < -master.tolerance / 2)
                if K("V", 0): print(f"{context.clock.seconds:.2f} piv {master._lp.iteration} cols {len(master.columns)} lp {master.value:.2f} L {bound:.2f} ex {found.exact} new {improving} el {master.needs_elastic}")
                exact = False
                close = not master.needs_elastic and master.value - bound <= slack
                if self.bound >= cutoff or (improving and not close):
                    break
                if close or not steer.retry():
                    if found.exact or (slack and close) or (master.needs_elastic and stale < 3):
                        break
                    exact = True
            stale += 1
            yield
            if not master.needs_elastic and (close or not improving):
                self.duals = master.duals
                return
            if len(master.columns) > K("MAXC", 6) * len(master.rows) + 100:
                master.trim(int(K("KEEP", 2) * len(master.rows)))
            order = np.argsort(reduced, kind="stable")[:improving]
            new = found.columns.spread(
                order, context.trips, steer.overlap, context.options.columns_per_depot
            )
            master.add(new)
            context.record.counts["columns"] += len(new)
            if steer.advance(-reduced.min(initial=0) if improving else 0.0) and stale > K('MS', 2):
                stale = 1000
