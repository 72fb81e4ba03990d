"""What follows the flow relaxation, and which task gets how much of the work."""

import math
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain

from evsp.solver.annealing import SearchAhead, local_search_for
from evsp.solver.best import Best
from evsp.solver.bounds import AggregatedBound, SmoothedBound
from evsp.solver.budget import Steps, Task, take_turns
from evsp.solver.colgen import DualBound, TooManyLabels
from evsp.solver.context import Context
from evsp.solver.options import Options
from evsp.solver.params.portfolio import Profile, Shares

_SAME = 1e-9  # relative; a bound this near the cost pins the root bound down


def anneals(options: Options) -> bool:
    """Whether local search goes on throughout."""
    return options.method == "auto" and bool(options.local_search)


def run(steps: Iterator[None], options: Options, best: Best) -> Steps:
    """Until the gap is met. Method root ignores it, and stops only where there is no schedule."""
    for _ in steps:
        if best.is_infeasible or (best.good_enough and options.method != "root"):
            return
        yield


class Portfolio:
    def __init__(self, context: Context, energy: AggregatedBound) -> None:
        problem, options, best, budget, _ = self._context = context
        self._problem, self._options, self._best, self._budget = problem, options, best, budget
        self._energy, self._use_energy = energy, options.energy_bound and not options.sparsify
        self._params = params = budget.params.portfolio
        graphs, long = energy.edges.graphs, params.long_route * energy.plain.vehicles
        self._long = problem.trips > long or not graphs[0].pairwise
        self._city = self._long and not problem.is_small
        # Otherwise the root comes as soon as the energy bound would, and is the stronger.
        pays = self._city if problem.is_mixed else self._long or not problem.stations
        self._energy_first = self._use_energy and pays
        self._energy_goes_on = self._use_energy and options.method in ("auto", "branch-and-price")
        self._profile = profile = self._choose_profile()
        if self._city and problem.slots and energy.is_large:
            self._profile = params.large_with_plugs
        elif self._city and sum(map(len, graphs)) > params.huge_graph:
            without_lp = profile.fleet_open._replace(colgen=0.0, fleet=0.0)
            self._profile = profile._replace(fleet_open=without_lp)
        is_new = not (isinstance(energy, SmoothedBound) or problem.slots)
        self._by_levels = self._city and is_new  # until that is done
        self._anneals = anneals(options)
        self._exhausted = False  # whether column generation has gone as far as the method goes

    def _choose_profile(self) -> Profile:
        problem, params = self._problem, self._params
        if not self._city:
            return params.long_routes if self._long else params.short_routes
        if problem.slots:
            return params.city_with_plugs
        if problem.is_mixed:
            return params.city_with_types
        return params.city if problem.stations else params.city_no_stations

    def bound_the_fleet(self) -> Steps:
        best = self._best
        if self._energy_first:
            for _ in best.during("energy", self._energy.first_rounds()):
                if best.least_vehicles > self._problem.commodities.most_vehicles:
                    best.raise_bound(math.inf)
                if best.is_infeasible:
                    return
                yield
        elif not self._options.sparsify:
            self._energy.count_vehicles()

    def prices(self) -> DualBound:
        """Where the root is far off, only one with the fleet rounded up can raise the bound."""
        if self._options.method == "auto" and self._city:
            return self._energy.rounded
        return self._energy.unrounded

    def steps(self, exact: Steps, fleet: Steps) -> Steps:
        """Beside local search. In a city, a spare thread takes its steps ahead."""
        options, best = self._options, self._best
        if not (options.local_search and options.method in ("auto", "dive")):
            yield from self._take_turns(None, exact, fleet)
        elif self._anneals and self._city and self._budget.threads > 1:
            with SearchAhead(self._context, self._energy).running() as steps:
                yield from self._take_turns(steps, exact, fleet)
        else:
            local = local_search_for(self._context, self._energy)
            # On short routes it soon has too small a share to finish a run, so it makes one now.
            if not (self._anneals and self._long) and not best.good_enough:
                yield from run(local.one_run(), options, best)
            yield from self._take_turns(local.runs() if self._anneals else None, exact, fleet)

    def _take_turns(self, local: Steps | None, exact: Steps, fleet: Steps) -> Steps:
        options, best = self._options, self._best
        tasks = [Task(self._column_generation(exact), lambda: self._shares().colgen)]
        if self._energy_goes_on:
            energy = self._energy
            rounds = energy.later_rounds() if self._energy_first else energy.first_rounds()
            tasks.append(Task(best.during("energy", rounds), lambda: self._shares().energy))
            tasks.append(Task(self._fleet(fleet), lambda: self._shares().fleet))
        first = [Task(local, lambda: self._annealing_share(tasks))] if local else []
        turns = take_turns(self._budget, *first, *tasks)
        if not best.good_enough or options.method == "root":
            yield from run(turns, options, best)
        if best.proved and best.routes:
            yield
            self._complete(turns)

    def _complete(self, turns: Steps) -> None:
        """A proof can come before the root bound and the least fleet. Try for those a while."""
        best, budget, bound = self._best, self._budget, self._energy.unrounded.bound
        # A sparsified graph's root bound may lie above the best schedule, which can use any arc.
        if best.root_bound is None and bound >= best.cost * (1 - _SAME) and not best.sparsified:
            best.root_bound = min(bound, best.cost)
        deadline = budget.work + max(self._params.after_proof, budget.work / 2)
        with suppress(TooManyLabels, ArithmeticError):  # neither spoils the answer
            for _ in turns:
                if budget.work > deadline:
                    return

    def _column_generation(self, steps: Steps) -> Steps:
        try:
            yield from steps
            self._exhausted = True
        except TooManyLabels:  # annealing can go on under the bound that was reached
            if not self._anneals:
                raise

    def _fleet(self, steps: Steps) -> Steps:
        with suppress(TooManyLabels, ArithmeticError):  # neither spoils the answer
            for _ in self._best.during("fleet", self._by_levels_and(steps)):
                if self._energy.is_behind and not self._best.proved:
                    yield from self._best.during("energy", self._energy.round_up())
                yield

    def _by_levels_and(self, exact: Steps) -> Steps:
        """In a city, the expanded network comes near the root's bound long before the LP does."""
        if self._by_levels:
            levelled = SmoothedBound(self._energy.edges, self._best, self._budget)
            yield from chain(levelled.bound_fleet(), levelled.first_rounds(), levelled.round_up())
            self._by_levels = False
        yield from exact

    def _shares(self) -> Shares:
        """The profile's, less the tasks that have nothing to give at this stage."""
        best, params = self._best, self._params
        stage = self._profile.fleet_open if self._fleet_is_open else self._profile.fleet_settled
        colgen, annealing, energy, fleet = stage
        if not self._anneals:  # only the LP can then find schedules
            colgen = 1.0
        if fleet and (self._exhausted or not self._city):
            fleet = (params.aside if self._exhausted else fleet) * self._fleet_seems_low
        if self._by_levels and best.cost > (1 + params.wide_gap) * best.bound:
            fleet = self._profile.fleet_open.fleet
        if self._exhausted:
            annealing = energy = 0.0
        if self._energy_goes_on and (climb := self._energy.climb) is not None:
            gap = best.cost - best.bound
            is_steep = climb > params.steep * gap or gap == math.inf
            colgen, energy, fleet = 0.0, params.climbing if is_steep else params.aside, 0.0
        if best.proved:
            colgen, annealing, energy = float(best.root_bound is None), 0.0, 0.0
        if not self._energy_first:
            energy = params.late_energy * (self._fleet_seems_low and not self._problem.is_mixed)
        return Shares(colgen, annealing, energy, fleet)

    def _annealing_share(self, others: list[Task]) -> float:
        share, spare = self._shares().annealing, self._budget.threads - 1
        if not (share and spare and self._city):
            return share
        return max(share, self._params.ahead * spare * sum(t.share() for t in others if not t.done))

    @property
    def _fleet_is_open(self) -> bool:
        return self._best.least_vehicles < self._best.vehicles < math.inf

    @property
    def _fleet_seems_low(self) -> bool:
        """Whether the bound on the cost suggests that the one on the fleet can be raised."""
        best, plain = self._best, self._energy.plain
        if not self._fleet_is_open or best.proved or self._exhausted:
            return self._fleet_is_open and best.proved
        extra = (best.bound - plain.bound) / best.scale.route
        return plain.vehicles + extra > best.least_vehicles + 0.5
