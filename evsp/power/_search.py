"""The best powers for a goal, over rotations and timings, and a bound on all of them."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from evsp.power._fleet import Fleet, Rotation
from evsp.power._programme import Goal, Programme
from evsp.power._rotation import RotationSearch, no_worse
from evsp.power._timing import Timing, as_scheduled, fitted, loosest

_PLAYS = (60.0, 15.0, 4.0, 1.0, 0.25, 0.05)  # minutes
_MOST_STEPS = 12  # with each play
_WORTH_A_STEP = 1e-5  # of the value


@dataclass(frozen=True)
class Found:
    programme: Programme  # solved, for a rotation and a timing without play
    rotation: Rotation
    bound: float

    @property
    def proved(self) -> bool:
        return no_worse(self.programme.value, self.bound)


def search(fleet: Fleet, goal: Goal, in_time: Callable[[], bool]) -> Found:
    """Some rotation must have each bus back before its next pull-out."""

    def solved(timing: Timing, rotation: Rotation) -> Found:
        programme = Programme(fleet, timing, rotation, goal)
        programme.solve()
        return Found(programme, rotation, bound)

    def worth_more(found: Found) -> bool:
        return not found.proved and not fleet.rigid and in_time()

    def retimed(found: Found) -> Found:
        """Move all the fixed moments at once, by ever less, wherever a relaxation points."""
        for play in _PLAYS:
            for _ in range(_MOST_STEPS):
                if not worth_more(found):
                    return found
                value, rotation = found.programme.value, found.rotation
                loose = solved(replace(found.programme.timing, play=play), rotation).programme
                if no_worse(value, loose.value):
                    return found
                found = _better(found, solved(fitted(fleet, rotation, loose.charges()), rotation))
                if value - found.programme.value <= _WORTH_A_STEP * abs(value):
                    break
        return found

    relaxation = Programme(fleet, loosest(fleet), None, goal)
    rotations = RotationSearch(relaxation, in_time)
    rotations.run()
    bound, rotation = rotations.bound, rotations.rotation
    best = solved(as_scheduled(fleet, rotation), rotation)
    if not best.proved and not fleet.rigid:
        other = solved(fitted(fleet, rotation, relaxation.charges()), rotation)
        first, second = (best, other) if _better(best, other) is best else (other, best)
        best = retimed(first)
        if worth_more(best):
            best = _better(best, retimed(second))
    if worth_more(best):
        timing = best.programme.timing
        rotations = RotationSearch(Programme(fleet, timing, None, goal), in_time)
        rotations.run()
        if not no_worse(best.programme.value, rotations.value):
            best = retimed(solved(timing, rotations.rotation))
    return best


def _better(found: Found, other: Found) -> Found:
    return found if no_worse(found.programme.value, other.programme.value) else other
