"""The order in which plugs are taken away, and how much work that may take."""

from evsp._ext import Bookings, Leveller

_LEAST_STEPS = 15_000  # about half a millisecond, which settles a few buses
_STEPS_PER_PAIR = 2  # of trips: a small instance is solved quickly, and must stay so
_STEPS_PER_TRIP = 3000  # a city's peaks reach their lower bound well within this
_MOST_STEPS = 15_000_000  # under a second: the time limit has passed by now
_LOWERING_SHARE = 0.75  # of the steps, at most; the rest are for fewer stops
_FIRST_DIVISOR = 8  # one plug in so many goes at once, as one at a time is slow at hundreds
_FIRST_PATIENCE = 10  # moves; the plugs that go easily go first
_PATIENCE_GROWTH = 3  # per round, so that the earlier rounds cost little beside the last
_NO_LIMIT = 2**30  # plugs; fits the kernels' integers


def lower_peaks(bookings: Bookings, plugs: list[int | None], trips: int) -> None:
    """Trim the charges, and move them so that few of each station's `plugs` are needed."""
    limits = [_NO_LIMIT if count is None else min(count, _NO_LIMIT) for count in plugs]
    leveller = Leveller(bookings)
    _fetch_strays(leveller, limits)
    steps = min(_STEPS_PER_PAIR * trips**2, _STEPS_PER_TRIP * trips, _MOST_STEPS)
    steps, first_step = max(steps, _LEAST_STEPS), bookings.steps
    _take_plugs(leveller, bookings, limits, first_step + int(_LOWERING_SHARE * steps))
    _hold_peaks(leveller, limits)
    leveller.tidy(first_step + steps)
    leveller.drop_needless_stops()
    _hold_peaks(leveller, limits)
    leveller.draw_in(only_strays=False)


def _hold_peaks(leveller: Leveller, limits: list[int]) -> list[int]:
    """Let no peak rise from here on. Returns the peaks."""
    allowed = list(map(min, leveller.peaks(), limits))
    leveller.allow(allowed)
    return allowed


def _fetch_strays(leveller: Leveller, limits: list[int]) -> None:
    """Bring in the charges far outside the day: on the plugs in use, and failing that on all."""
    _hold_peaks(leveller, limits)
    leveller.draw_in(only_strays=True)
    leveller.allow(limits)
    leveller.draw_in(only_strays=True)
    leveller.admit_strays()


def _take_plugs(leveller: Leveller, bookings: Bookings, limits: list[int], last_step: int) -> None:
    """In each round, take from the station with the most, until every station has refused."""
    allowed, patience = _hold_peaks(leveller, limits), _FIRST_PATIENCE
    hopeful = {station for station, count in enumerate(allowed) if count}
    divisors = [_FIRST_DIVISOR] * len(allowed)
    while hopeful and bookings.steps < last_step:
        untried = sorted(hopeful)
        while untried and bookings.steps < last_step:
            station = max(untried, key=allowed.__getitem__)
            count = max(1, allowed[station] // divisors[station])
            if allowed[station] == 0 or (allowed[station] == 1 and not leveller.can_close(station)):
                hopeful.remove(station)
                untried.remove(station)
            elif leveller.take_plugs(station, count, patience, last_step):
                allowed[station] -= count
            elif count > 1:
                divisors[station] *= 2
            else:
                untried.remove(station)
        patience = min(patience * _PATIENCE_GROWTH, last_step)
