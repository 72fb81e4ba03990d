"""The best powers for a goal, over rotations and timings, and a bound on all of them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import product

from evsp.power._fleet import Fleet, Rotation
from evsp.power._programme import LEAST_LACK, Goal, Programme
from evsp.power._rotation import RotationSearch, no_worse
from evsp.power._timing import Timing, as_scheduled, fitted, handovers, loosest, shifted

_PLAYS = (60.0, 15.0, 4.0, 1.0, 0.25, 0.05)  # minutes
_SHARES = (0.0, 1.0, 0.5, 0.25, 0.75)
_MOST_STEPS = 12  # with each play
_WORTH_A_STEP = 1e-5  # of the value
# A plan this near its bound is improved only while its programmes have had so few columns in all.
_NEAR, _FEW_COLUMNS = 1e-3, 5e4


@dataclass(frozen=True)
class Found:
    programme: Programme  # solved, for a rotation and a timing without play
    rotation: Rotation
    bound: float

    @property
    def value(self) -> float:
        return self.programme.value

    @property
    def proved(self) -> bool:
        return no_worse(self.value, self.bound)


def search(fleet: Fleet, goal: Goal, in_time: Callable[[], bool]) -> Found:
    """Some rotation must have each bus back before its next pull-out."""
    return _Search(fleet.capped() if goal.excess is None else fleet, goal, in_time).run()


def least_lack_bound(fleet: Fleet) -> float:
    """The kWh that the buses lack even where they may overlap."""
    return Programme(fleet, loosest(fleet), None, LEAST_LACK).solve() / LEAST_LACK.lack


class _Search:
    def __init__(self, fleet: Fleet, goal: Goal, in_time: Callable[[], bool]) -> None:
        self._fleet, self._goal, self._in_time = fleet, goal, in_time
        self._columns, self._bound = 0, 0.0

    def run(self) -> Found:
        relaxed, rotations = self._rotations(loosest(self._fleet))
        self._bound, rotation = rotations.bound, rotations.rotation
        own = self._solved(as_scheduled(self._fleet, rotation), rotation)
        if own.proved or self._fleet.rigid:
            return own
        nearest = self._solved(fitted(self._fleet, rotation, relaxed.charges()), rotation)
        first, second = sorted((own, nearest), key=lambda found: found.value)
        best = self._retimed(first)
        if self._columns <= _FEW_COLUMNS or best.programme.lacking:
            best = _better(best, self._retimed(second))
        # Whatever the time, lest a rotation that leans on overlaps hide a plan.
        stuck = best.programme.lacking and not relaxed.lacking
        if stuck or self._worth_more(best):
            start = own if stuck else best
            if (rotated := self._rotated(start)) is not start:
                best = _better(best, self._retimed(rotated))
        return self._shaken(best)

    def _programme(self, timing: Timing, rotation: Rotation | None) -> Programme:
        programme = Programme(self._fleet, timing, rotation, self._goal)
        self._columns += programme.size
        return programme

    def _rotations(self, timing: Timing) -> tuple[Programme, RotationSearch]:
        programme = self._programme(timing, None)
        rotations = RotationSearch(programme, self._in_time)
        rotations.run()
        return programme, rotations

    def _solved(self, timing: Timing, rotation: Rotation) -> Found:
        programme = self._programme(timing, rotation)
        programme.solve()
        return Found(programme, rotation, self._bound)

    def _worth_more(self, found: Found) -> bool:
        near = found.value - self._bound <= _NEAR * abs(found.value)
        return not (found.proved or (near and self._columns > _FEW_COLUMNS)) and self._in_time()

    def _rotated(self, found: Found) -> Found:
        """With the best rotation for its timing."""
        timing = found.programme.timing
        _, rotations = self._rotations(timing)
        if no_worse(found.value, rotations.value):
            return found
        return _better(found, self._solved(timing, rotations.rotation))

    def _shaken(self, best: Found) -> Found:
        """Start again from each handover moved far, since small moves end in a local optimum."""
        rotation = best.rotation
        links = [link for run in handovers(self._fleet, rotation) for link in run]
        for share, link in product(_SHARES, links):
            if self._columns > _FEW_COLUMNS or not self._worth_more(best):
                break
            timing = shifted(self._fleet, rotation, best.programme.charges(), link, share)
            best = _better(best, self._retimed(self._rotated(self._solved(timing, rotation))))
        return best

    def _retimed(self, found: Found) -> Found:
        """Move all the fixed moments at once, by ever less, wherever a relaxation points."""
        for play in _PLAYS:
            for _ in range(_MOST_STEPS):
                if not self._worth_more(found):
                    return found
                value, rotation = found.value, found.rotation
                loose = self._solved(replace(found.programme.timing, play=play), rotation)
                if no_worse(value, loose.value):
                    return found
                timing = fitted(self._fleet, rotation, loose.programme.charges())
                found = _better(found, self._solved(timing, rotation))
                if value - found.value <= _WORTH_A_STEP * abs(value):
                    break
        return found


def _better(found: Found, other: Found) -> Found:
    return found if no_worse(found.value, other.value) else other
