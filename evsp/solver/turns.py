"""Tasks that take turns, by counted work."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from evsp.solver.context import Context
from evsp.solver.record import Steps


@dataclass
class Task:
    steps: Iterator[None]
    share: Callable[[], float]  # relative to the others'; with 0 it waits
    used: float = 0.0  # its work over its share
    done: bool = False


def take_turns(context: Context, tasks: list[Task]) -> Steps:
    """Step the task that is furthest behind its share, until none can go on. Ties go in order."""
    while True:
        shares = [0.0 if task.done else task.share() for task in tasks]
        ready = [(task, share) for task, share in zip(tasks, shares, strict=True) if share]
        if not ready:
            return
        task, share = min(ready, key=lambda pair: pair[0].used)
        for other, its_share in zip(tasks, shares, strict=True):
            if not its_share:  # waiting earns no credit
                other.used = max(other.used, task.used)
        started = context.work
        task.done = next(task.steps, True) is not None
        task.used += (context.work - started + 1e-5) / share
        yield


def until_good_enough(context: Context, steps: Iterator[None]) -> None:
    """Method root ignores the gap, and stops early only where there is no schedule."""
    record = context.record
    for _ in steps:
        if record.bound == math.inf or (record.good_enough and context.options.method != "root"):
            return
