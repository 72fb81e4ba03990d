"""From each visit's draws to sessions, and what those add up to."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence

from evsp._steps import Spell, peak, sum_of
from evsp.power._fleet import INSTANT, Fleet
from evsp.power._plan import Session
from evsp.power._timing import Charge, Draw
from evsp.scenario._supply import Tariff
from evsp.scenario._timetable import DAY_MIN

_KW_DIGITS = 9  # beyond them lies CLP's noise


def _joined(place: str, draws: Sequence[Draw]) -> list[Session]:
    sessions: list[Session] = []
    for start, end, kw in draws:
        last = sessions[-1] if sessions else None
        if last and last.end == start and math.isclose(last.kw, kw):
            start = sessions.pop().start
        sessions.append(Session(place, start, end, round(kw, _KW_DIGITS)))
    return sessions


def sessions_of(fleet: Fleet, charges: Sequence[Charge], visits: Iterable[int]) -> list[Session]:
    return [s for v in visits for s in _joined(fleet.visits[v].place, charges[v].draws)]


def daily_loads(sessions: Sequence[Session]) -> dict[str, list[Spell]]:
    """By place, with the sessions cut at midnight and moved into one day."""
    loads = defaultdict(list)
    for session in sessions:
        for day in range(math.floor(session.start / DAY_MIN), math.ceil(session.end / DAY_MIN)):
            start, end = session.start - day * DAY_MIN, session.end - day * DAY_MIN
            loads[session.place].append((max(start, 0), min(end, DAY_MIN), session.kw))
    return loads


def peak_kw(load: Sequence[Spell]) -> float:
    return round(peak(sum_of(load, INSTANT))[1], _KW_DIGITS - 2)


def bill_of(loads: dict[str, list[Spell]], tariff: Tariff) -> float:
    starts = [0.0, *(minute for minute, _ in tariff.prices), DAY_MIN]
    prices = [tariff.prices[-1][1], *(price for _, price in tariff.prices)]
    energy = math.fsum(
        price * kw * max(0, min(end, until) - max(start, since)) / 60
        for load in loads.values()
        for start, end, kw in load
        for since, until, price in zip(starts, starts[1:], prices, strict=False)
    )
    return energy + tariff.demand_per_kw * sum(map(peak_kw, loads.values()))
