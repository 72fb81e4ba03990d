"""One run of the annealer under a design, from routes that may have used another."""

import math
from collections.abc import Generator, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from evsp._ext import Arrays, Floats, Route, Solution
from evsp.solver.annealing import Annealers, between
from evsp.solver.budget import Work
from evsp.solver.context import Context
from evsp.solver.network import Problem, per_slot
from evsp.solver.siting.designs import CLOSED, Design, Designs


class Annealed(NamedTuple):
    routes: list[Route]
    cost: float
    deficits: Floats  # per route; none, if any schedule on the way fitted


def sized(problem: Problem, designs: Designs, design: Design) -> Problem:
    """With the same numbers for commodities and slots under every design."""
    stations = designs.standing(design)

    def change(arrays: Arrays) -> Arrays:
        curves = zip(arrays.station_curve, design, strict=True)
        plugs = zip(arrays.station_plugs, stations, strict=True)
        return replace(
            arrays,
            station_curve=[-1 if size == CLOSED else curve for curve, size in curves],
            station_plugs=[min(most, station.plugs or 0) for most, station in plugs],
        )

    other = problem.but(change)
    other.instance = replace(problem.instance, stations=stations)
    return other


def anneal(
    context: Context, routes: Sequence[Route], fleet: int, steps: int, since: float, limit: float
) -> Generator[None, None, Annealed | None]:
    """Vehicles are added up to `fleet`. It gives up early if it is far over `limit`, or far short.

    None if the routes cannot be driven at all. A commodity of -1 is any.
    """
    problem, _, best, budget, _ = context
    annealers, params = Annealers(context), budget.params.siting
    trip_energy, anywhere = annealers.trip_energy, range(len(problem.commodities))
    price = best.scale.unit / trip_energy
    multipliers = np.zeros((len(problem.kinds), problem.trips))
    solution = Solution(annealers.first.kinds, problem.commodities, price, multipliers)
    budget.spend(Work.DESIGN, problem.trips)
    for route in _within_plugs(problem, routes):
        commodities = anywhere if route.commodity < 0 else [route.commodity]
        if not solution.add(commodities, route.trips, route.holds):
            return None
    while solution.fleet < fleet and annealers.first.add_vehicle(solution, anywhere):
        pass
    found: Annealed | None = None
    fleet = solution.fleet
    for progress in np.linspace(since, 1, params.epochs).tolist():
        solution.penalty = price * between(params.penalty, progress)
        solution.steepness = solution.penalty / (params.doubling * trip_energy)
        temperature = best.scale.unit * between(params.temperature, progress)
        annealers.run(solution, steps // params.epochs, temperature, fleet, repair=False)
        if not solution.short_routes and solution.total_cost < (found.cost if found else math.inf):
            found = Annealed(solution.routes(), solution.total_cost, np.zeros(solution.fleet))
        solution.reweigh(params.weight_rise, params.weight_decay, 0)
        yield
        if progress > params.judged_from:
            is_far = not found and solution.total_deficit > params.far_short * trip_energy
            if is_far or solution.total_cost > limit + params.far_over * best.scale.unit:
                break
    return found or Annealed(solution.routes(), solution.total_cost, solution.deficits())


def _within_plugs(problem: Problem, routes: Iterable[Route]) -> Iterable[Route]:
    """Without the holds for which no plug is left."""
    arrays = problem.arrays
    free = np.append(np.zeros(problem.trips), per_slot(arrays, arrays.station_plugs))
    for route in routes:
        kept = []
        for hold in route.holds:
            if free[hold.first : hold.stop].all():
                free[hold.first : hold.stop] -= 1
                kept.append(hold)
        yield route._replace(holds=tuple(kept))
