"""Runs of the annealer, repaired with more buses where need be, and put to the charging planner."""

import math
import time
from concurrent.futures import Executor
from functools import partial
from typing import NamedTuple

import numpy as np

from evsp._ext import Clock, CyclicBlock
from evsp.power._joint import charging
from evsp.power._joint.annealing import Estimate, Run, anneal
from evsp.power._joint.best import Best
from evsp.power._joint.model import Model
from evsp.power._joint.params import PARAMS
from evsp.power._joint.relaxations.exact import is_small


class Job(NamedTuple):
    model: Model  # of a design
    blocks: list[CyclicBlock]
    least_fleet: int
    most_fleet: int
    since: float = 0.0  # of the cooling schedule


class Runs:
    def __init__(self, best: Best, clock: Clock, pool: Executor, seed: int) -> None:
        self._best, self._clock, self._pool = best, clock, pool
        self._random, self._spare = np.random.default_rng(seed), 0.0
        self.lp_seconds = 0.0  # of the planner's last verdict

    def do(self, jobs: list[Job], work: float, seconds: float) -> list[Estimate | None]:
        """Side by side. Gives how each ended before any repair; None for blocks it cannot take."""
        runs = [
            Run(
                int(work),
                job.least_fleet,
                job.most_fleet,
                int(seed),
                job.since,
                self._spare,
                seconds,
            )
            for job, seed in zip(jobs, self._random.integers(2**63, size=len(jobs)), strict=True)
        ]
        each = self._pool.map if jobs[1:] else map
        outcomes = list(each(self._repaired, jobs, runs))
        ends = [(job.model, tries[-1]) for job, tries in zip(jobs, outcomes, strict=True) if tries]
        for model, last in sorted(ends, key=lambda end: end[1].total):
            if last.fits and last.total < self._best.total + PARAMS.doubt * abs(last.total):
                if not self.judge(model, last.blocks):  # its periods are too coarse: it needs room
                    self._spare = min(PARAMS.most_spare, 2 * self._spare or PARAMS.first_spare)
            elif not last.fits and is_small(model):
                self.judge(model, last.blocks)
        return [tries[0] if tries else None for tries in outcomes]

    def _reheated(self, job: Job, run: Run) -> Estimate:
        """Short runs close a narrow miss more often than a long one does."""
        deadline, work = self._clock.seconds + run.seconds, int(run.work * PARAMS.repair_work)
        first = run._replace(seconds=PARAMS.first_part * run.seconds)
        best = last = anneal(job.model, job.blocks, first, self._clock)
        for number in range(PARAMS.reheats if len(last.blocks) < self._best.fleet else 0):
            left = deadline - self._clock.seconds
            if last.fits or last.lacking > PARAMS.narrow_miss or left < PARAMS.least_seconds:
                break
            again = run._replace(work=work, since=PARAMS.repair_from, seed=number, seconds=left)
            last = anneal(job.model, last.blocks, again, self._clock)
            best = last if last.fits or last.lacking < best.lacking else best
        return best

    def _repaired(self, job: Job, run: Run) -> list[Estimate]:
        model, clock = job.model, self._clock
        try:
            tries = [self._reheated(job, run)]
        except ValueError:  # they rely on several stations in a row
            return []
        work, seconds = int(run.work * PARAMS.repair_work), (1 - PARAMS.first_part) * run.seconds
        seconds = max(seconds, PARAMS.least_seconds)
        for left in reversed(range(PARAMS.repairs)):
            last = tries[-1]
            fleet = len(last.blocks) + math.ceil(last.lacking * PARAMS.buses_per_battery)
            if last.fits or fleet > self._best.fleet + 1:
                break
            run = run._replace(
                work=work, since=PARAMS.repair_from, seed=run.seed // 2, seconds=seconds,
                least_fleet=run.least_fleet if len(tries) == 1 else fleet,
                most_fleet=fleet if left else len(model.trips),
                strictness=PARAMS.stricter * run.strictness,
            )  # fmt: skip
            tries.append(anneal(model, last.blocks, run, clock))
        return tries

    def judge(self, model: Model, blocks: list[CyclicBlock]) -> bool:
        """Offer the plan of these blocks. Return whether they have one."""
        started = self._clock.seconds
        if not (result := charging.schedule_of(model, blocks)):
            return False
        rotation = [block.next for block in blocks]
        found = charging.in_time(
            self._clock, partial(charging.with_rotation, model, result, rotation)
        )
        self.lp_seconds = self._clock.seconds - started
        if is_small(model):  # its search of stays and turns is then quick, and bounds the bill
            other = charging.searched(model, result, time.monotonic() + PARAMS.small_seconds)
            found = other if other and (not found or other.total <= found.total + 1e-6) else found
        self._best.offer(found)
        return bool(found)
