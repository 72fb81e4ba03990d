"""Time, threads and work, and how long tasks share them.

Work is in rough seconds, from counts alone. Turns go by work, so a run can be repeated.
"""

from collections import Counter, deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import TypeVar, cast

from evsp._ext import Clock
from evsp.solver.params import CURRENT, Params

T = TypeVar("T")
R = TypeVar("R")
Steps = Generator[None, None, None]  # a long task, which pauses so that others get their turn
Rate = tuple[float, float]

_MOST_THREADS = 64  # each has state of its own, and more would only wait for each other
_LONGEST_ROUND, _FIRST_ROUND, _ROUND_SHARE = 0.5, 0.02, 0.2  # the last, of the work so far


class Work:
    """Seconds per call and per item, fitted to profiles. Only their ratios matter."""

    TURN = 1e-5, 0.0  # so that a task that counts nothing cannot keep the turn
    GRAPH = 0.0, 3e-7  # pairs of trips
    RESTRICTION = 0.0, 1e-7  # arcs
    SWEEP = 5e-5, 5e-8  # steps
    LABELS = 0.0, 3e-7
    MERGED_LABELS = 0.0, 1e-7  # in wide sets, where merging is cheaper than insertion
    ENUMERATION = 0.0, 2e-6  # routes
    POOL = 1e-4, 2e-7  # routes
    POOL_TREE = 2e-4, 1e-9  # as the kernel counts
    ENTROPIC_LP = 1e-4, 1e-9  # likewise
    FILTER = 2e-3, 1e-8  # routes
    SIMPLEX = 4e-4, 1e-7  # pivots times size
    AUGMENTED = 3e-4, 2e-7  # entries of the matrix
    PROBE = 5e-5, 1e-7  # entries of the matrix
    FLOW = 1e-4, 4e-9  # steps, and three for each edge
    AGGREGATION = 0.0, 4e-8  # arcs
    MULTIPLIERS = 0.0, 8e-9  # arcs
    EXPANDED = 1e-3, 2e-9  # levels read
    POOLED = 1e-3, 7e-9  # arcs and vertices
    MIX = 1e-3, 2e-8  # sets squared times flows
    LACK = 3e-6, 6e-9  # arcs
    SHORTAGE = 2e-4, 1e-7  # arcs, and a third of the vertices
    CUT = 3e-4, 6e-9  # steps
    SOLUTIONS = 5e-4, 2e-5  # trips
    DESIGN = 5e-3, 3e-5  # trips
    ANNEALING = 2e-5, 8e-8  # steps
    ANNEALING_WITH_STATIONS = 2e-5, 1.3e-7  # steps


class Budget:
    def __init__(
        self, clock: Clock, pool: ThreadPoolExecutor | None = None, threads: int = 1,
        params: Params | None = None,
    ) -> None:  # fmt: skip
        self.clock, self._pool, self.threads = clock, pool, min(threads, _MOST_THREADS)
        self.params = params or CURRENT.get()  # what each component may spend, and on what
        self._helpers = self.threads - 1  # of a `map`; this sets its speed, and never its result
        self.work = 0.0
        self.counts: Counter[str] = Counter()  # for the result's statistics

    def spend(self, rate: Rate, items: float) -> None:
        self.work += rate[0] + rate[1] * items

    def map(self, function: Callable[[T], R], items: Iterable[T]) -> list[R]:
        """Like `map`, on the solve's threads. After a failure, no more items are begun.

        The caller works too, and waits for no helper that has not begun, so calls may be nested.
        """
        waiting = deque(enumerate(items))
        helpers = min(self._helpers, len(waiting) - 1)
        if not self._pool or helpers < 1:
            return [function(item) for _, item in waiting]
        results: dict[int, R] = {}
        failures: dict[int, BaseException] = {}

        def work() -> None:
            with suppress(IndexError):  # nothing is waiting
                while not failures:
                    number, item = waiting.popleft()
                    try:
                        results[number] = function(item)
                    except BaseException as failure:
                        failures[number] = failure

        futures = [self._pool.submit(work) for _ in range(helpers)]
        work()
        for future in futures:
            if not future.cancel():
                future.result()
        if failures:
            raise failures[min(failures)]  # as one thread would
        return [results[number] for number in range(len(results))]

    def apart(self, jobs: Sequence[Callable[["Budget"], R]]) -> list[R]:
        """Run jobs on the solve's threads. Each has one thread, and counts its own work."""
        budgets = [Budget(self.clock, params=self.params) for _ in jobs]
        try:
            return self.map(lambda k: jobs[k](budgets[k]), range(len(jobs)))
        finally:
            works = [budget.work for budget in budgets]
            self.work += max([sum(works) / self.threads, *works])
            for budget in budgets:
                self.counts += budget.counts

    def aside(self, clock: Clock) -> "Budget":
        """For a task on a thread of its own. It counts apart, and leaves this one its thread."""
        other = Budget(clock, self._pool, self.threads, self.params)
        other._helpers -= 1
        return other

    @contextmanager
    def lending_to(self, other: "Budget") -> Iterator[None]:
        """While this thread only waits, the other's `map` may take one more."""
        other._helpers += 1
        try:
            yield
        finally:
            other._helpers -= 1

    @contextmanager
    def meanwhile(self, preparation: Callable[[], object]) -> Iterator[None]:
        """Let a spare thread, if there is one, do ahead what would otherwise be done on demand."""
        future = self._pool.submit(preparation) if self._pool else None
        yield
        if future:
            future.result()


def finish(steps: Generator[None, None, R]) -> R:
    """Run a task without pauses."""
    while True:
        try:
            next(steps)
        except StopIteration as end:
            return cast(R, end.value)


def round_length(work: float) -> float:
    """Of each thread's search until they all meet again, after so much. A meeting wastes some."""
    return min(_LONGEST_ROUND, _FIRST_ROUND + _ROUND_SHARE * work)


@dataclass
class Task:
    steps: Iterator[None]
    share: Callable[[], float]  # relative to the others'; with 0 it waits
    used: float = 0.0  # its work over its share
    done: bool = False


def take_turns(budget: Budget, *tasks: Task, lead: float = 0.0) -> Steps:
    """Step the task that is furthest behind its share, until none can go on. Ties go in order.

    A task may get ahead by `lead` times its share.
    """
    while True:
        shares = [0.0 if task.done else task.share() for task in tasks]
        ready = [(task, share) for task, share in zip(tasks, shares, strict=True) if share]
        if not ready:
            return
        task, share = min(ready, key=lambda pair: pair[0].used - lead * pair[1])
        for other, its_share in zip(tasks, shares, strict=True):
            if not its_share:  # waiting earns no credit
                other.used = max(other.used, task.used)
        started = budget.work
        task.done = next(task.steps, True) is not None
        task.used += (budget.work - started + Work.TURN[0]) / share
        yield
