"""Doing a study's tasks one by one, in this process."""

import signal
import threading
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict

import evsp
from evsp.errors import InputError
from evsp.power import plan_charging
from evsp.scenario import Scenario
from evsp.solver.options import Options
from evsp.whatif._content import read_with, written_by
from evsp.whatif._grid import Grid
from evsp.whatif._study import Mishap, Study, Task, Watcher
from evsp.whatif._table import INVALID


def work_serially(
    study: Study, tasks: Sequence[Task], grid: Grid, options: Options, watcher: Watcher
) -> None:
    waiting = deque(tasks)
    while waiting:
        task = waiting.popleft()
        watcher.working("solving" if task.result is None else "charging")
        answer = _answer(task, grid.scenario(task.variant), options, watcher)
        waiting.extendleft(reversed(study.finish(task, answer)))


def _answer(task: Task, scenario: Scenario, options: Options, watcher: Watcher) -> bytes | Mishap:
    try:
        if task.result is not None:
            result = read_with(evsp.read_result, task.result)
            return written_by(plan_charging(scenario, result, time_limit=options.time_limit).write)
        with _ctrl_c_raising(options.threads == 1):
            result = evsp.solve(scenario.instance, progress=watcher.solving, **asdict(options))
    except InputError as error:
        return Mishap(str(error), INVALID)
    except (ArithmeticError, MemoryError, RuntimeError) as error:
        return Mishap(f"{type(error).__name__}: {error}")
    if result.stop_reason == "interrupted":
        raise KeyboardInterrupt
    return written_by(result.write)


@contextmanager
def _ctrl_c_raising(wanted: bool) -> Iterator[None]:
    """The solver's own handler, which also stops its threads, misses a Ctrl-C after the search."""
    main = threading.current_thread() is threading.main_thread()
    if not (wanted and main and signal.getsignal(signal.SIGINT) is signal.default_int_handler):
        yield
        return
    signal.signal(signal.SIGINT, lambda number, frame: signal.default_int_handler(number, frame))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
