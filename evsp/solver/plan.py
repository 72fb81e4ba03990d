"""What follows the flow relaxation, and which task gets how much of the work."""

import math
from contextlib import suppress

from evsp.solver.context import SMALL, Context
from evsp.solver.energy import EnergyBound
from evsp.solver.exact import branch_and_price
from evsp.solver.fleet import prove_fleet
from evsp.solver.local_search import LocalSearch
from evsp.solver.pricing import Pricing, TooManyLabels
from evsp.solver.record import Steps
from evsp.solver.relaxation import Prices
from evsp.solver.turns import Task, take_turns, until_good_enough

_LONG_ROUTE = 10  # trips
_HUGE_GRAPH = 2_500_000  # arcs; rounds of pricing are then too few to help, and take gigabytes
_AFTERTHOUGHT = 2.0  # work, at least, for the root bound and the least fleet after a proof


class Plan:
    def __init__(self, context: Context, pricing: Pricing, energy: EnergyBound) -> None:
        self._context, self._record, self._options = context, context.record, context.options
        self._pricing, self._energy = pricing, energy
        self._use_energy = self._options.energy_bound and not self._options.sparsify
        # Column generation is slow on long routes, where the flow and annealing are at their best.
        self._long = (
            context.trips > _LONG_ROUTE * energy.plain.vehicles or not pricing.graph.pairwise
        )
        self._city = self._long and context.trips > SMALL
        # Otherwise the root comes as soon as the energy bound would, and is the stronger.
        self._energy_first = self._use_energy and (self._long or not context.connector.stations)
        self._huge = len(pricing.graph) > _HUGE_GRAPH and self._city
        self._anneals = self._options.method == "auto" and self._options.local_search
        self._exhausted = False  # whether column generation has gone as far as the method goes

    def carry_out(self, *, anneal: bool) -> None:
        context, record, method = self._context, self._record, self._options.method
        if self._energy_first:
            for _ in record.during("energy", self._energy.first_rounds()):
                if record.least_vehicles > context.arrays.limits.sum():
                    record.raise_bound(math.inf)
                if record.bound == math.inf:
                    return
        elif not self._options.sparsify:
            self._energy.count_vehicles()
        local = LocalSearch(context, self._energy) if anneal else None
        # On short routes it soon has too small a share to finish a run, so it makes one now.
        if local and not (self._anneals and self._long) and not record.good_enough:
            local.run()

        tasks = [Task(self._column_generation(), self._main_share)]
        if local and self._anneals:
            tasks.insert(0, Task(local.runs(), self._local_share))
        if self._use_energy and method in ("auto", "branch-and-price"):
            tasks.append(Task(self._later_energy(), self._energy_share))
            tasks.append(Task(self._fleet(), self._fleet_share))
        turns = take_turns(context, tasks)
        if not record.good_enough or method == "root":
            until_good_enough(context, turns)
        if record.proved and record.routes:
            self._complete(turns)

    def _complete(self, turns: Steps) -> None:
        """A proof can come before the root bound and the least fleet. Try for those a while."""
        context, record, bound = self._context, self._record, self._energy.unrounded.bound
        if record.root_bound is None and bound >= record.cost * (1 - 1e-9):
            record.root_bound = min(bound, record.cost)  # it lies between the two
        deadline = context.work + max(_AFTERTHOUGHT, context.work / 2)
        with suppress(TooManyLabels, ArithmeticError):  # neither spoils the answer
            for _ in turns:
                if context.work > deadline:
                    return

    def _column_generation(self) -> Steps:
        try:
            yield from branch_and_price(self._context, self._pricing, self._prices)
            self._exhausted = True
        except TooManyLabels:  # annealing can go on under the bound that was reached
            if not self._anneals:
                raise

    def _prices(self) -> Prices:
        """Where the root is far off, only one with the fleet rounded up can raise the bound."""
        if self._options.method == "auto" and self._city:
            return self._energy.rounded
        return self._energy.unrounded

    def _later_energy(self) -> Steps:
        energy = self._energy
        rounds = energy.later_rounds() if self._energy_first else energy.first_rounds()
        return self._record.during("energy", rounds)

    def _fleet(self) -> Steps:
        record, energy = self._record, self._energy
        with suppress(TooManyLabels, ArithmeticError):  # neither spoils the answer
            for _ in record.during("fleet", prove_fleet(self._context, energy.fleet_prizes)):
                if energy.is_behind and not record.proved:
                    yield from record.during("energy", energy.round_up())
                yield

    def _main_share(self) -> float:
        if self._record.proved:
            return float(self._record.root_bound is None)
        if not (self._city and self._fleet_is_open and self._anneals):
            return 1.0
        return 0.0 if self._huge else 0.1

    def _local_share(self) -> float:
        if self._record.proved or self._exhausted:
            return 0.0
        return 1.0 if self._city else 0.3 if self._long else 0.005

    def _energy_share(self) -> float:
        if not self._energy_first:
            return 10.0 * self._fleet_seems_low  # it is quick, and often all that is needed
        return 0.1 * (self._city and not self._record.proved and not self._exhausted)

    def _fleet_share(self) -> float:
        if self._huge:
            return 0.0
        if not (self._city and self._fleet_is_open) or self._exhausted:
            return 0.1 * self._fleet_seems_low
        # Without stations, the energy bound is seldom far from the linear relaxation.
        return 0.7 if self._context.connector.stations else 0.15

    @property
    def _fleet_is_open(self) -> bool:
        return self._record.least_vehicles < self._record.vehicles < math.inf

    @property
    def _fleet_seems_low(self) -> bool:
        """Whether the bound on the cost suggests that the one on the fleet can be raised."""
        record, plain = self._record, self._energy.plain
        if not self._fleet_is_open or record.proved or self._exhausted:
            return self._fleet_is_open and record.proved
        extra = (record.bound - plain.bound) / self._context.typical_route
        return plain.vehicles + extra > record.least_vehicles + 0.5
