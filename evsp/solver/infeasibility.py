"""Why an instance has no schedule."""

import copy
import math

import numpy as np

from evsp._ext.connector import Connector
from evsp._ext.graph import Graph, Network
from evsp._ext.pricing import Pricer
from evsp._ext.timeline import timeline_graph
from evsp.solver.arrays import Mask
from evsp.solver.context import Context
from evsp.solver.graph import all_arcs

_NAMED = 10
_WIDEST = 16  # labels per front; thinning keeps the fullest, and so every reachable trip


def unservable_trips(context: Context, graph: Graph) -> str:
    """Which trips lie on no route, and why; empty if there are none."""
    arrays = context.arrays
    on_route = _on_some_route(context, graph)
    lost = ~on_route[arrays.limits > 0].any(axis=0)
    if not lost.any():
        return ""
    weightless = copy.copy(arrays)
    weightless.energy = np.zeros_like(arrays.energy)
    weightless.head_energy = np.zeros_like(arrays.head_energy)
    timetable = timeline_graph(Connector(weightless, context.clock), context.clock)
    sentences = []
    for cause, trips in (
        ("more energy is needed than the battery holds above its reserve",
         arrays.head_energy[: context.trips] > arrays.capacity),
        ("only depots with no vehicles are within reach", on_route.any(axis=0)),
        ("the battery runs out on every way from a depot and back, even with charging",
         _on_some_route(context, timetable).any(axis=0)),
        ("depot hours and allowed drives leave no way from a depot and back in time", True),
    ):  # fmt: skip
        names = [arrays.trips[trip].id for trip in np.flatnonzero(lost & trips)]
        lost &= ~np.asarray(trips)
        if names:
            more = f" and {len(names) - _NAMED} more" if len(names) > _NAMED else ""
            listed = ("trip " if len(names) == 1 else "trips ") + ", ".join(names[:_NAMED]) + more
            sentences.append(f"No vehicle can serve {listed}: {cause}.")
    return " ".join(sentences)


def limits_too_small(context: Context) -> str:
    allowed, at_once = context.arrays.limits.sum(), context.arrays.most_trips_at_once()
    reason = "The depot limits are too small: "
    if at_once > allowed:
        return (
            reason + f"they total {allowed:g}, but the timetable needs {at_once} vehicles at once."
        )
    if (least := context.record.least_vehicles) > allowed:
        return reason + f"they total {allowed:g}, but no schedule has fewer than {least} vehicles."
    return reason + "no schedule keeps within them, though one exists without them."


NO_PARTITION = (
    "Each trip lies on some route, but no set of routes serves every trip exactly once: "
    "some trips can only be reached, or left, by way of the same other trips."
)


def _on_some_route(context: Context, graph: Graph) -> Mask:
    """Per depot and trip."""
    network, heads = Network(graph, all_arcs(graph)), graph.table()[1]
    served = np.zeros((context.depots, context.trips), dtype=bool)
    for depot in range(context.depots):
        pricer = Pricer(depot, context.clock)
        pricer.price(network, np.zeros(context.trips), -math.inf, math.inf, _WIDEST)
        trips = graph.trip_of_vertex[heads[pricer.arcs_under(math.inf)[0]]]
        served[depot, trips[trips >= 0]] = True
    return served
