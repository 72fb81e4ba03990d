"""The whole joint method: blocks to start from, a first plan, the bounds, and ever longer runs."""

import math
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from itertools import islice

from evsp._ext import Clock, CyclicBlock, Stopped
from evsp._lp.model import LpFailure
from evsp.power._joint import charging, limits
from evsp.power._joint.annealing import Estimate
from evsp.power._joint.best import Best
from evsp.power._joint.blocks import blocks_from
from evsp.power._joint.bounds import Bounds
from evsp.power._joint.model import Model
from evsp.power._joint.params import PARAMS
from evsp.power._joint.plan import Plan
from evsp.power._joint.relaxations.exact import is_small
from evsp.power._joint.runs import Job, Runs
from evsp.power._joint.schedules import Schedules, Settings
from evsp.power._joint.sites import ExactDesigns, neighbours
from evsp.result import Result


class JointSearch:
    def __init__(
        self, model: Model, settings: Settings, names: Mapping[str, str],
        progress: Callable[[Plan], None],
    ) -> None:  # fmt: skip
        """`names` are those of places."""
        self._model, self._settings, self._names = model, settings, names
        self._clock = clock = Clock(settings.time_limit)
        self._bounds, self._schedules = Bounds(model, clock), Schedules(settings, clock)
        self._best, self._pool = (
            Best(self._bounds, clock, progress),
            ThreadPoolExecutor(settings.threads),
        )
        self._runs = Runs(self._best, clock, self._pool, settings.seed)
        self._work = max(PARAMS.least_work, PARAMS.first_work * len(model.trips))
        self._exact_seconds = PARAMS.exact_seconds * is_small(model)
        self._designs = ExactDesigns(model, self._best, clock)
        self._builds = model.instance is not model.offered
        self._standing = model  # with the design that runs work on
        self._thrifty: Result | None = None  # blocks that pay for their energy

    def run(self, starts: Sequence[charging.Checked], hints: Sequence[Result]) -> Plan:
        """`starts` are plans of this model. `hints` are valid schedules, which may give one."""
        try:
            for start in starts:
                self._best.offer(start)
            with suppress(Stopped):
                self._search(hints)
                self._tidy()
            if self._best.is_within(self._settings.gap):
                self._best.stop_reason = "finished"
        except KeyboardInterrupt:
            self._best.stop_reason = "interrupted"
        finally:
            self._clock.interrupted = True  # for the other threads
            self._pool.shutdown()
        return self._best.plan()

    def _search(self, hints: Sequence[Result]) -> None:
        model, bounds, best = self._model, self._bounds, self._best
        share = PARAMS.siting_share if self._builds else PARAMS.solve_share
        best.schedule = schedule = self._schedules.of(model.offered, share=share)
        bounds.take(schedule)
        if bounds.total < math.inf:
            self._first_plan(schedule, hints)
        if not best.found:
            self._take(bounds.rule_out())
        if bounds.total < math.inf:
            self._solve_exactly()
        if bounds.total == math.inf and not best.found:
            return self._explain(schedule)
        self._charge(schedule)
        if self._builds:
            self._choose_sites_again(schedule)
            self._try_designs()
        self._take(self._raise_bounds(schedule))
        self._solve_with_a_bill()
        self._anneal_ever_longer()

    @property
    def _left(self) -> float:
        return self._settings.time_limit - self._clock.seconds

    def _deadline(self, share: float) -> float:
        return time.monotonic() + min(self._left, share * self._settings.time_limit)

    def _take(self, steps: Iterator[None]) -> None:
        deadline = self._deadline(PARAMS.bound_share)
        with suppress(LpFailure):  # what was proved so far holds
            for _ in steps:
                self._best.show()
                self._clock.check()
                if time.monotonic() > deadline:
                    break
        self._best.show()

    def _first_plan(self, schedule: Result, hints: Sequence[Result]) -> None:
        """With what the schedule builds, and failing that with everything."""
        seconds = max(PARAMS.first_share * self._settings.time_limit, PARAMS.least_seconds)
        least, most = self._bounds.least_fleet, len(self._model.trips)
        for hint in sorted(hints, key=lambda hint: hint.cost or 0)[: PARAMS.hints]:
            model = self._model.standing_for(hint)
            job = Job(model, blocks_from(model, hint.routes), least, most, PARAMS.polish_from)
            self._runs.do([job], self._work, seconds)
        for model in dict.fromkeys([self._model.standing_for(schedule), self._model]):
            if not self._best.found:
                self._standing = model
                if blocks := self._blocks_for(least * PARAMS.near_fleet):
                    self._runs.do([Job(model, blocks, least, most)], self._work, seconds)

    def _blocks_for(self, fleet: float) -> list[CyclicBlock]:
        """The annealer adds buses far more easily than it saves them."""
        schedule = self._thrifty or self._schedules.of(self._model.offered)
        if not 0 < schedule.vehicles <= fleet:
            fewer = self._schedules.of(self._model.without_batteries)
            schedule = fewer if fewer.routes else schedule
        return blocks_from(self._standing, schedule.routes)

    def _charge(self, schedule: Result) -> None:
        """As `evsp charge` would, so as not to lose to it where the annealer has added buses."""
        is_quick = len(self._model.trips) <= PARAMS.quickly_charged
        if 0 < schedule.vehicles < self._best.fleet and (is_quick or not self._best.found):
            deadline = self._deadline(PARAMS.solve_share)
            search = partial(charging.searched, self._model, schedule, deadline)
            self._best.offer(charging.in_time(self._clock, search))

    def _choose_sites_again(self, first: Result) -> None:
        """The first plan could not wait for a long solve."""
        if (first.gap or 0) > PARAMS.siting_gap and not self._best.is_within(self._settings.gap):
            longer = self._schedules.of(self._model.offered, share=PARAMS.design_share, start=first)
            self._bounds.take(longer)
            if (longer.cost or 0) < (first.cost or 0):
                self._first_plan(longer, [longer])
                self._charge(longer)

    def _try_designs(self) -> None:
        """By short runs, which compare fairly with those that gave the best plan so far."""
        settings, deadline = self._settings, self._deadline(PARAMS.design_share)
        least, best = self._bounds.least_fleet, self._best
        jobs, tries = neighbours(self._model, best, least, settings.seed, self._clock), 0
        while time.monotonic() < deadline and not best.is_within(settings.gap):
            before, left = best.total, deadline - time.monotonic()
            self._runs.do(list(islice(jobs, settings.threads)), self._work, left)
            tries = 0 if best.total < before else tries + 1
            if tries > PARAMS.vain_designs * self._model.stations:
                break
        if best.found:
            self._standing = self._model.standing_for(best.found.result)

    def _solve_exactly(self) -> None:
        """If the timetable is small. Each try that runs out of time allows the next more."""

        def offer(job: Job) -> None:
            self._runs.judge(job.model, job.blocks)
            found.append(job._replace(since=PARAMS.repair_from))

        if self._exact_seconds:
            found: list[Job] = []
            has_ended = self._designs.search(min(self._exact_seconds, self._left / 2), offer)
            self._exact_seconds *= 0 if has_ended else PARAMS.growth**2
            self._bounds.total = max(self._bounds.total, self._designs.bound)
            for job in reversed(found):
                if not self._best.is_within(0):
                    self._runs.do([job], self._work, self._left)

    def _raise_bounds(self, schedule: Result) -> Iterator[None]:
        bounds, best, model = self._bounds, self._best, self._model
        yield from bounds.raise_fleet(min(best.fleet, model.most_vehicles))
        if not best.is_within(0):
            yield from bounds.raise_total(
                abs(best.total if best.found else schedule.cost or 0) or 1
            )
        best.limited_by = yield from limits.fleet_limit(
            model, bounds.least_fleet, self._schedules, self._clock
        )

    def _solve_with_a_bill(self) -> None:
        """Its blocks save energy, and its bound keeps apart the types that the flow merges."""
        model, bounds, best = self._model, self._bounds, self._best
        has_types = bool(model.instance.vehicles[1:])
        if not best.found or best.is_within(self._settings.gap) or (self._builds and not has_types):
            return
        price, rebate = model.least_bill(best.found.charging.kwh or 0)
        billed = self._schedules.of(model.billed_at(price), share=PARAMS.billed_share)
        bounds.total = max(bounds.total, (billed.lower_bound or -math.inf) - rebate)
        best.show()
        if billed.routes and not self._builds:
            self._thrifty = billed

    def _anneal_ever_longer(self) -> None:
        """Runs take turns: from the best plan, and with the fleet that seems most promising."""
        model, best, params, work = self._model, self._best, PARAMS, self._work
        aim, number, pace = self._bounds.best_fleet, 0, 0.0
        miss: Estimate | None = None  # the last run with that fleet, if it fell short
        while not best.is_within(self._settings.gap):
            self._clock.check()
            if (
                left := self._left - params.reserve * self._runs.lp_seconds
            ) <= self._runs.lp_seconds:
                return
            work = min(
                params.growth * work, max(self._work, params.most_work * len(model.trips) ** 2)
            )
            if is_last := pace * work * (1 + params.growth) > left:
                work = max(params.least_work, params.first_part * left / pace)
                polishes = not miss or miss.lacking > params.near_miss
                number += number % 2 != polishes
            jobs = [self._job(number + k, aim, miss) for k in range(self._settings.threads)]
            if not all(job.blocks for job in jobs):
                return
            started = self._clock.seconds
            for job, estimate in zip(jobs, self._runs.do(jobs, work, left), strict=True):
                if estimate and job.least_fleet == job.most_fleet:
                    miss = None if estimate.fits else estimate
            if miss:
                is_far = not best.found or miss.lacking > params.near_miss
                wanted = miss.lacking * params.buses_per_battery + is_far
                aim += int(max(0, min(wanted, best.fleet - 1 - aim, model.most_vehicles - aim)))
            number, pace = number + len(jobs), (self._clock.seconds - started) / work
            if not is_last:
                self._solve_exactly()

    def _job(self, number: int, aim: int, miss: Estimate | None) -> Job:
        model, found = self._standing, self._best.found
        if miss and miss.lacking < PARAMS.narrow_miss and number % PARAMS.afresh_every > 1:
            return Job(model, miss.blocks, aim, aim, PARAMS.closing_from)
        if number % 2 and found:
            blocks = blocks_from(model, found.result.routes, found.charging)
            least = self._bounds.least_fleet
            return Job(model, blocks, least, len(model.trips), PARAMS.polish_from)
        if miss and number % PARAMS.afresh_every:
            return Job(model, miss.blocks, aim, aim, PARAMS.polish_from)
        blocks = self._blocks_for(aim)
        # Heat finds cheaper hours to charge in, but spoils blocks that nearly save a bus.
        saves = self._thrifty and aim <= len(blocks) * PARAMS.near_fleet and aim < self._best.fleet
        return Job(model, blocks, aim, aim, PARAMS.polish_from if saves else 0.0)

    def _tidy(self) -> None:
        """The best plan's sessions, if there is time."""
        found = self._best.found
        if found and found.polished:
            tidy = charging.in_time(self._clock, found.polished)
            if tidy and tidy.total <= found.total + 1e-9 * abs(found.total):
                self._best.found = tidy

    def _explain(self, schedule: Result) -> None:
        opening = schedule.explanation or "No blocks can be recharged within the limits."
        self._best.explanation = opening
        for advice in limits.remedies(self._model, self._names, self._schedules, self._clock):
            self._best.explanation = f"{opening} {advice}"
