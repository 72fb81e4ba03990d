"""The energy bounds."""

from typing import NamedTuple


class Aggregated(NamedTuple):
    """A weight of 1 makes a battery worth a route."""

    rough_cost: float = 0.02  # routes that may be left to gain, before the fleet is rounded up
    fine_cost: float = 1e-4  # and after
    fleet_tolerance: float = 2e-3  # vehicles; smaller gains seldom reach the next whole one
    most_steps: int = 400  # per aim; the last gains come very slowly
    steps_with_plugs: tuple[int, ...] = 20, 100, 200, 400  # slots' duals settle slowly
    first_box: float = 0.1
    widest_box: float = 4.0  # the best weights are seldom over 1
    kept: float = 0.5  # the share of its promise at which a flow widens the box
    broken: float = -1  # and narrows it
    widening: float = 2  # a box that is too narrow is the slower fault
    narrowing: float = 0.7
    reopening: float = 4  # after a pause; slots need so narrow a box that the first wastes flows
    easing: float = 0.4  # of all weights, for as long as it helps: a larger fleet has spare charge
    short: float = 1e-4  # batteries; a set that lacks less is not worth a row
    leaning: float = 2e-3  # batteries per vertex, towards the best multipliers so far
    most_vertices: int = 60_000  # with more, a flow takes seconds, and the smoothed dual is quicker
    most_sets: int = 60  # beyond these two, the oldest that are unused go
    most_flows: int = 120


class Stages(NamedTuple):
    first: float  # width
    last: float
    steps: int  # between reviews


class Smoothing(NamedTuple):
    """Widths are in routes."""

    pooled: Stages = Stages(0.025, 3e-5, 20)  # wider ones blur the fleet
    levelled: Stages = Stages(0.012, 2e-4, 10)  # rounding then costs more than the width does
    handover: float = 1e-3  # from pools to levels, which start wide again or they get stuck
    narrowing: float = 1.5  # faster falls lose the track
    rough_width: float = 6e-3  # the mix of types is then clear enough for annealing to start
    first_work: float = 10.0  # on a larger network, annealing starts from a vaguer mix
    easy: float = 1.15  # times the bound; from a first schedule within it, annealing starts at once
    fine_width: float = 1.5e-3  # until then, a bound that stands still may only lack closer levels
    stall: float = 1e-4  # of the bound; at the last width, a stage that gains less is the last
    still_to_come: float = 4  # times a stage's rise, as each adds about 2/3 as much as the last
    levels_by_width: float = 0.6  # per battery; a level is then worth about half a width
    least_levels: int = 150  # per battery; with fewer, pools lose less than rounding up does
    most_levels: int = 1024  # per battery
    reviews: int = 4  # per stage, of the arcs that are nearly best
    most_slowness: int = 6  # times a stage's steps
    margin: float = 5  # widths; an arc that is further behind stays so until the review
    longest_step: float = 2  # widths
    flat: float = 0.01  # vehicles; with no row further off, the width costs more than steps gain
    periods: int = 48  # pools of each kind
    scarce: float = 0.05  # routes per battery, from which annealing should save charge
    memory: int = 8  # reviews for which an arc that was near stays so
    pool_step: float = 400  # beside a trip's, per vehicle of the fleet
    first_step: float = 0.02  # widths, per vehicle that a trip lacks
    slot_step: float = 0.1  # beside a trip's
    count_step: float = 20  # likewise, per vehicle of the fleet
    commodity_width: float = 2  # widths, within which commodities share the vehicles
    plug_stiffness: float = 1.0  # of its price: what a plug must gain for one more to be bought
    revival: float = 0.01  # of the fleet; no commodity's share in the next stage starts from less
    fleet_give: tuple[float, float] = 10, 0.025  # widths plus routes of gain that double the fleet
