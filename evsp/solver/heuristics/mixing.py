"""Local search for several vehicle types: which mix of them to try, and how to add to it."""

import math
import os
from dataclasses import replace

import numpy as np

from evsp._ext import Draft, Floats
from evsp.solver.best import Best
from evsp.solver.budget import Budget, Steps, Work
from evsp.solver.heuristics.local_search import LocalSearch
from evsp.solver.network import Problem
from evsp.solver.relaxation import EnergyBound, MixedBound

E = lambda k, d: float(os.environ.get(k, d))
_WORTH = 0.25  # routes per battery: about what a deficit costs to remove
_UNLIMITED = 1.5  # of the largest battery; about what a vehicle without one adds
_WORTH_POLISHING = 0.02  # of the best cost; cooling seldom saves more
_DRAWS = 10  # of a mix, until one differs from the best schedule's


class MixedSearch(LocalSearch):
    """Challenges the best schedule with mixes that lie between its own and the bound's."""

    def __init__(self, problem, flow, best, budget, random) -> None:
        super().__init__(problem, flow, best, budget, random)
        self._random, self._way = random, 1.0
        homes = problem.homes
        largest = max(kind.start_level * kind.drains for kind in problem.kinds)
        ranges = [k.start_level if k.drains else _UNLIMITED * largest for k in problem.kinds]
        self._range = np.take(ranges, homes.kind)  # per home, as is the next
        self._fixed = np.take([k.vehicle_cost for k in problem.kinds], homes.kind) + homes.surcharge
        self._energy = self._trip_energy * problem.trips
        self._rate = _WORTH * best.scale.route / problem.battery

    def _challenge_and_polish(self) -> Steps:
        steps, best = self._next_steps(), self._best
        before = best.cost
        if (mix := self._next_mix()) is not None:
            yield from self._try(mix, steps)
            self._way = min(1.0, 2 * self._way) if best.cost < before else self._way / 2
        if draft := self._best_draft(0.0):
            yield from self._polish(draft, steps // self._recipes[0].early_polish)

    def _mix(self, routes) -> Floats:
        homes = self._problem.homes
        return np.bincount(homes.vehicle[[r.home for r in routes]], minlength=len(homes.counts))

    def _next_mix(self):
        homes, own = self._problem.homes, self._mix(self._best.routes or ())
        wanted = self._flow.vehicles if self._flow else None
        if wanted is None:
            return None
        wanted = np.minimum(np.bincount(homes.vehicle, wanted, len(own)), homes.counts)
        distance = abs(wanted - own).max()
        way = min(1.0, max(self._way, 1 / max(distance, 1e-9)))
        for _ in range(_DRAWS):
            edges = np.floor(np.cumsum(own + way * (wanted - own)) + self._random.random())
            mix = np.diff(edges, prepend=0).astype(int)
            if mix.sum() >= self._best.least_vehicles and (mix != own).any():
                return mix
        return own

    def _try(self, mix, steps: int) -> Steps:
        best, fleet = self._best, int(mix.sum())
        price = self._price(E("PR", 3))
        worth = E("W", 0) * self._rate * np.array([[k.drains] for k in self._problem.kinds])
        draft = self._best_draft(worth) if fleet == best.vehicles else None
        if not (draft := draft or self._flow_draft(fleet, worth) or self._best_draft(worth)):
            return
        self._retype(draft, mix)
        draft.keeps_types, recipe = True, self._recipes[0]
        enough = self._strength(best.routes) if best.routes else math.inf
        yield from self._persevere(draft, fleet, price, recipe, steps)
        while draft.short_routes and self._reinforce(draft) and self._strength(draft.routes()) < enough:
            yield from self._repair(draft, draft.fleet, price, recipe, steps // 4, 0.55)
        if not draft.short_routes and (plain := self._draft_of(draft.routes(), 0.0)):
            if plain.total_cost < (1 + _WORTH_POLISHING) * best.cost:
                plain.keeps_types = True
                yield from self._polish(plain, steps // 3)

    def _strength(self, routes) -> float:
        """Roughly, the energy that a fleet like this could drive."""
        day = self._energy / self._best.least_vehicles - self._problem.battery
        return float(sum(self._range[r.home] + max(0.0, day) for r in routes))

    def _retype(self, draft: Draft, mix) -> None:
        """Bring the draft to this mix, where that adds least in cost and deficit."""
        vehicle, spare = self._problem.homes.vehicle, self._mix(draft.routes()) - mix
        moved: set[int] = set()
        for route, old, new, _, _ in sorted(draft.moves(), key=lambda m: m[3] + self._rate * m[4]):
            if route not in moved and spare[vehicle[old]] > 0 > spare[vehicle[new]] and draft.move(route, new):
                moved.add(route)
                spare[vehicle[old]] -= 1
                spare[vehicle[new]] += 1

    def _reinforce(self, draft: Draft) -> bool:
        """Change types or add vehicles, the best bargains first, to make up for the deficit."""
        lacking, added = draft.total_deficit * E("RF", 1), False
        day = self._strength(draft.routes()) / draft.fleet
        while lacking > 0:
            offers = []
            for route, old, new, dearer, shorter in draft.moves():
                gain = max(-shorter, self._range[new] - self._range[old])
                if gain > 0 and shorter <= 0:
                    offers.append(((dearer + self._rate * shorter / 10) / gain, gain, route, new))
            price, gain, route, home = min(offers, default=(math.inf, 0, 0, 0))
            if price > self._fixed.min() / day and self._annealer.add_vehicle(draft, np.flatnonzero(self._range == self._range[self._range>0].min())):
                gain = day
            elif not (offers and draft.move(route, home)):
                break
            lacking, added = lacking - gain, True
        return added


def local_search_for(problem, flow, best, budget, random) -> LocalSearch:
    return (MixedSearch if problem.is_mixed else LocalSearch)(problem, flow, best, budget, random)
