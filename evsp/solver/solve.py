"""`solve`: run the search under a clock, and turn what it found into a checked result."""

import copy
import math
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import asdict, fields, replace
from difflib import get_close_matches
from typing import Any

import numpy as np

from evsp._ext.clock import Clock, Stopped
from evsp.check import check
from evsp.errors import InputError
from evsp.instance import Instance
from evsp.result import Progress, Result, Statistics
from evsp.solver.arrays import Arrays
from evsp.solver.context import Context
from evsp.solver.infeasibility import NO_PARTITION, limits_too_small
from evsp.solver.itinerary import itinerary
from evsp.solver.options import Options
from evsp.solver.record import OPTIMALITY_GAP, Record
from evsp.solver.search import search


def solve(
    instance: Instance, *, progress: Callable[[Progress], None] | None = None, **options: Any
) -> Result:
    """Find the cheapest schedule, or the best one and a bound within the time limit.

    `options` are the fields of `Options`. `progress` is called at each new phase, schedule and
    bound. Ctrl-C ends the search, and the result then has `stop_reason` "interrupted".
    """
    if not isinstance(instance, Instance):
        kind = type(instance).__name__
        raise InputError(f"solve needs an Instance, not a {kind}; evsp.read opens a file")
    settings = _settings(options)
    clock = Clock(settings.time_limit)
    record = Record(clock, progress, settings.gap)
    with _interrupting(clock), ThreadPoolExecutor(settings.threads) as pool:
        arrays = Arrays(instance)
        record.trips_cost, record.whole_costs = arrays.trips_cost, arrays.has_whole_costs()
        record.sparsified = bool(settings.sparsify)
        context, stop_reason = None, "finished"
        try:
            context = Context(arrays, settings, record, pool if settings.threads > 1 else None)
            if instance.trips:
                search(context)
                _explain(context)
            else:
                record.offer([])
                record.root_bound = 0.0
        except Stopped:
            stop_reason = "interrupted" if clock.interrupted else "time limit"
        except (ArithmeticError, MemoryError) as trouble:  # what was found still holds
            stop_reason, cause = "failed", str(trouble) or "out of memory"
            record.explanation = f"The search stopped early: {cause}."
        record.enter("done")
        result = _result(instance, record, context, settings, stop_reason)
        if result.cost is not None and (faults := check(instance, result)):
            raise RuntimeError("evsp found a schedule that fails its own check: " + faults[0])
        return replace(result, seconds=clock.seconds)


def _settings(options: dict[str, Any]) -> Options:
    known = [option.name for option in fields(Options)]
    for name in options:
        if name not in known:
            near = get_close_matches(name, known, n=1)
            raise InputError(
                f"unknown option {name}" + (f"; did you mean {near[0]}?" if near else "")
            )
    return Options(**options).resolved()


@contextmanager
def _interrupting(clock: Clock) -> Iterator[None]:
    """Let Ctrl-C stop the clock, unless the program has its own use for it."""
    main = threading.current_thread() is threading.main_thread()
    if not main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    signal.signal(signal.SIGINT, lambda *_: setattr(clock, "interrupted", True))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def _explain(context: Context) -> None:
    """If there is no schedule, find out whether the depot limits are to blame."""
    record = context.record
    if record.bound < math.inf or record.explanation or record.sparsified:
        return
    if np.isinf(context.arrays.limits).all():
        record.explanation = NO_PARTITION
        return
    record.explanation = "No schedule keeps within the depot limits."
    if context.arrays.most_trips_at_once() <= context.arrays.limits.sum():
        unlimited = copy.copy(context.arrays)
        unlimited.limits = np.full(context.depots, math.inf)
        trial = Record(context.clock, None, gap=1.0)
        search(Context(unlimited, Options().resolved(), trial, None))
        if trial.routes is None:
            record.explanation = NO_PARTITION
            return
    record.explanation = limits_too_small(context)


def _result(
    instance: Instance, record: Record, context: Context | None, settings: Options, stop_reason: str
) -> Result:
    status, cost, routes = "unknown", None, []
    bound = (
        None if record.bound == math.inf else record.rounded_up(record.bound) + record.trips_cost
    )
    root = None if record.root_bound is None else record.root_bound + record.trips_cost
    if record.routes is not None and context and bound is not None:
        columns = sorted(record.routes, key=lambda column: column[1])
        planned = [itinerary(instance, context.arrays, context.connector, c) for c in columns]
        routes, cost = [route for route, _ in planned], math.fsum(cost for _, cost in planned)
        bound = min(bound, cost)  # the two are summed in different orders
        proved = cost - bound <= OPTIMALITY_GAP * cost and not record.sparsified
        status = "optimal" if proved else "feasible"
        root = None if root is None else min(root, cost)
    elif bound is None and not record.sparsified:
        status = "infeasible"
    statistics = Statistics(
        **record.counts,
        phase_seconds=record.phase_seconds,
        history=tuple(record.history),
        sparsified_root_bound=root if record.sparsified else None,
        sparsified_bound=bound if record.sparsified else None,
    )
    return Result(
        status=status,
        cost=cost,
        lower_bound=None if record.sparsified else bound,
        root_bound=None if record.sparsified else root,
        seconds=record.clock.seconds,
        routes=tuple(routes),
        stop_reason=stop_reason,
        explanation=record.explanation,
        options=asdict(settings),
        statistics=statistics,
        least_vehicles=record.proved_fleet,
    )
