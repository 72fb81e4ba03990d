"""Why an instance has no schedule."""

import math
from collections.abc import Callable

import numpy as np

from evsp._ext import Clock, Graph, Mask, Network, Pricer, timeline_graph, with_plugs
from evsp._wording import counted, some_of
from evsp.solver.best import Best
from evsp.solver.network import Problem, all_arcs

_NAMED = 10  # trips; a longer list is not read
_WIDEST = 16  # labels per front; thinning keeps the fullest, and so every reachable trip
_EITHER_LIMIT = "No schedule keeps within the limits on plugs and at the depots."
_NO_PARTITION = (
    "Each trip lies on some route, but no set of routes serves every trip exactly once: "
    "some trips can only be reached, or left, by way of the same other trips."
)


def rule_out(problem: Problem, graph: Graph, best: Best, clock: Clock) -> bool:
    """Look for a plain reason why there is no schedule. Return whether there is one."""
    best.explanation = _unservable_trips(problem, graph, clock)
    if best.explanation or best.least_vehicles > problem.arrays.limits.sum():
        best.raise_bound(math.inf)
    return best.is_infeasible


def explain(
    problem: Problem, best: Best, clock: Clock, has_schedule: Callable[[Problem, Clock], bool]
) -> None:
    """If the search proved that there is no schedule, find out which limits are to blame."""
    if not best.is_infeasible or best.sparsified:
        return
    if problem.plug_limits:
        unlimited = problem.but(
            clock,
            station_plugs=[-1] * problem.stations,
            station_slots=[range(0)] * problem.stations,
        )
        best.explanation = best.explanation or _EITHER_LIMIT  # should the time run out
        if has_schedule(unlimited, clock):
            in_a_row = problem.stations > 1 and not has_schedule(
                _visited_alone(problem, unlimited, clock), clock
            )
            cause = _only_stop(problem) if in_a_row else _too_few_plugs(problem, best)
            best.explanation = f"{cause} {best.explanation.removeprefix(_EITHER_LIMIT)}".rstrip()
            return
        best.explanation = best.explanation.removeprefix(_EITHER_LIMIT)
        if not best.explanation:
            _blame_depots(unlimited, best, clock, has_schedule)
    elif not best.explanation:
        _blame_depots(problem, best, clock, has_schedule)


def _visited_alone(problem: Problem, unlimited: Problem, clock: Clock) -> Problem:
    """With plugs for all. A station that has its own copy of a curve is in no sequence."""
    curves, station_curve = list(problem.arrays.curves), list(problem.arrays.station_curve)
    for station, plugs in enumerate(problem.arrays.station_plugs):
        if plugs >= 0:
            curves.append(curves[station_curve[station]])
            station_curve[station] = len(curves) - 1
    return unlimited.but(clock, curves=curves, station_curve=station_curve)


def _only_stop(problem: Problem) -> str:
    return (
        "Every schedule needs several stations in a row, but a station with a limit on its plugs "
        "must be the only stop of its connection. More plugs would not help; a schedule exists "
        f"without the limits at {some_of(list(problem.plug_limits), _NAMED)}."
    )


def _too_few_plugs(problem: Problem, best: Best) -> str:
    arrays = problem.arrays
    limited = [f"{name} ({counted(plugs, 'plug')})" for name, plugs in problem.plug_limits.items()]
    text = "There are too few plugs: no schedule keeps within the limits at "
    text += f"{some_of(limited, _NAMED)}, though one exists without them."
    if best.least_vehicles > arrays.limits.sum():
        text += (
            f" With them, no schedule has fewer than {best.least_vehicles} vehicles, and the depot "
            f"limits total {arrays.limits.sum():g}."
        )
    return text


def _blame_depots(
    problem: Problem, best: Best, clock: Clock, has_schedule: Callable[[Problem, Clock], bool]
) -> None:
    limits, at_once = problem.arrays.limits, problem.most_trips_at_once()
    too_small = "The depot limits are too small: "
    total = too_small + f"they total {limits.sum():g}, but "
    best.explanation = "No schedule keeps within the depot limits."  # should the time run out
    if at_once > limits.sum():
        best.explanation = total + f"the timetable needs {at_once} vehicles at once."
    elif np.isinf(limits).all() or not has_schedule(
        problem.but(clock, limits=np.full(problem.depots, math.inf)), clock
    ):
        best.explanation = _NO_PARTITION
    elif best.least_vehicles > limits.sum():
        best.explanation = total + f"no schedule has fewer than {best.least_vehicles} vehicles."
    else:
        reason = "no schedule keeps within them, though one exists without them."
        best.explanation = too_small + reason


def _unservable_trips(problem: Problem, graph: Graph, clock: Clock) -> str:
    """Which trips lie on no route, and why; empty if there are none."""
    arrays, on_route = problem.arrays, _on_some_route(graph, clock)
    lost = ~on_route[arrays.limits > 0].any(axis=0)
    if not lost.any():
        return ""
    weightless = problem.but(
        clock, energy=np.zeros_like(arrays.energy), head_energy=np.zeros_like(arrays.head_energy)
    )
    timetable = with_plugs(timeline_graph(weightless.connector, clock), clock)
    sentences = []
    for cause, trips in (
        ("more energy is needed than the battery holds above its reserve",
         arrays.head_energy[: problem.trips] > arrays.capacity),
        ("only depots with no vehicles are within reach", on_route.any(axis=0)),
        ("the battery runs out on every way from a depot and back, even with charging",
         _on_some_route(timetable, clock).any(axis=0)),
        ("depot hours and allowed drives leave no way from a depot and back in time", True),
    ):  # fmt: skip
        names = [problem.trip_names[trip] for trip in np.flatnonzero(lost & trips)]
        lost &= ~np.asarray(trips)
        if names:
            listed = ("trip " if len(names) == 1 else "trips ") + some_of(names, _NAMED)
            sentences.append(f"No vehicle can serve {listed}: {cause}.")
    return " ".join(sentences)


def _on_some_route(graph: Graph, clock: Clock) -> Mask:
    """Per depot and trip."""
    network, heads = Network(graph, all_arcs(graph)), graph.table()[1]
    served = np.zeros((graph.depots, graph.connector.trips), dtype=bool)
    for depot in range(graph.depots):
        pricer = Pricer(depot, clock)
        pricer.price(network, np.zeros(graph.connector.prizes), -math.inf, math.inf, _WIDEST)
        trips = graph.trip_of_vertex[heads[pricer.arcs_under(math.inf)[0]]]
        served[depot, trips[trips >= 0]] = True
    return served
