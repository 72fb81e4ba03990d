"""Whether a timetable is plausible, wherever it was read from."""

from evsp.scenario._timetable import Timetable


def judge(timetable: Timetable, where: object, same_place_m: float | None) -> list[str]:
    """The doubts about a timetable."""
    return []
