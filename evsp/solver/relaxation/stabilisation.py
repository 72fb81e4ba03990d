"""Where to price, and how far the master's duals may go."""

import math

import numpy as np

from evsp._ext import Floats
from evsp.solver.network import Scale
from evsp.solver.relaxation.master import Master

_FIRST_TENTHS = 9  # of the last duals, as in the paper
_PENALTY = 4  # routes, and then the factor of each rise: artificial columns must soon be too dear
_OVERLAP = 8  # more new columns through one trip only crowd the master
_LEANING, _MORE_LEANING, _MOST_LEANING = 0.1, 0.2, 0.9  # slight, unless the master stalls
_NARROWEST = 100  # tolerances, or the master could not tell the box's sides apart
_WIDENING = 3  # a few moves then reach any duals
_CALM = 0.5, 0.02  # of the first and the present width; widening at larger gains lets duals go wild
STALL = 1000  # tolerances; a value that moves by less has not moved


class _Smoothing:
    """The paper's schedule: mix in the last duals, a tenth less each time pricing fails.

    The elastic columns are only artificial here, and get dearer for as long as they are needed.
    """

    overlap = 2**31 - 1

    def __init__(self, master: Master, tenths: int, penalty: float) -> None:
        self._master, self._tenths, self._penalty = master, tenths, penalty
        self._last: Floats | None = None
        master.set_box(np.zeros(len(master.duals)), self._penalty)

    def point(self) -> Floats:
        duals = self._master.duals
        return duals if self._last is None else duals + self._tenths / 10 * (self._last - duals)

    def observe(self, point: Floats, bound: float) -> None:
        self._last = point

    def retry(self) -> bool:
        tenths, self._tenths = self._tenths, max(0, self._tenths - 1)
        return tenths > 0

    def advance(self, violation: float) -> bool:
        if violation == 0:
            self._penalty *= _PENALTY
            self._master.set_box(np.zeros(len(self._master.duals)), self._penalty)
        return violation == 0


class _Box:
    """A box around good duals, moved and widened while it binds.

    Pricing leans towards the best duals seen, the more so the longer the master stalls.
    """

    overlap = _OVERLAP

    def __init__(self, master: Master, centre: Floats, bound: float, width: float) -> None:
        self._master, self._width = master, max(width, _NARROWEST * master.tolerance)
        self._first_width = self._width
        self._best, self._best_bound = centre, bound
        self._value, self._habit, self._leaning = math.inf, _LEANING, 0.0
        master.set_box(centre, self._width)

    def point(self) -> Floats:
        """The duals to price at."""
        return self._master.duals + self._leaning * (self._best - self._master.duals)

    def observe(self, point: Floats, bound: float) -> None:
        if bound > self._best_bound:
            self._best, self._best_bound = point, bound

    def retry(self) -> bool:
        """Pricing found nothing. Return whether there is another point to try."""
        leaned, self._leaning = self._leaning > 0, 0.0
        return leaned

    def advance(self, violation: float) -> bool:
        """End a round whose least reduced cost was minus `violation`. Return if the box moved."""
        master = self._master
        stalled = master.value > self._value - STALL * master.tolerance
        self._habit = min(_MOST_LEANING, self._habit + _MORE_LEANING) if stalled else _LEANING
        self._value, self._leaning = master.value, self._habit
        calm = _CALM[0] * self._first_width + _CALM[1] * self._width
        if not master.needs_elastic or violation > calm:
            return False
        self._width *= _WIDENING
        self._best, self._best_bound = master.duals, -math.inf
        self._value, self._leaning = math.inf, 0.0
        master.set_box(master.duals, self._width)
        return True


Stabiliser = _Box | _Smoothing


def stabiliser(
    kind: str | None, master: Master, duals: Floats, bound: float, box: float, scale: Scale
) -> Stabiliser:
    if kind == "box":
        return _Box(master, duals, bound, box * scale.unit)
    return _Smoothing(master, _FIRST_TENTHS if kind == "smoothing" else 0, _PENALTY * scale.route)


def box_around_zero(master: Master) -> Stabiliser:
    """Leads a solved master to small duals, of the many that are optimal."""
    return _Box(master, np.zeros(len(master.duals)), -math.inf, master.value)
