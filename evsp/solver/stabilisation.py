"""Where to price, and how far the master's duals may go."""

import math
from typing import Protocol

import numpy as np

from evsp.solver.arrays import Floats
from evsp.solver.context import Context
from evsp.solver.master import Master


class Stabiliser(Protocol):
    overlap: int  # most new columns per trip and round

    def point(self) -> Floats:
        """The duals to price at."""

    def observe(self, point: Floats, bound: float) -> None:
        """Take note of the Lagrangian bound at that point."""

    def retry(self) -> bool:
        """Pricing found nothing. Return whether there is another point to try."""

    def advance(self, violation: float) -> bool:
        """End a round whose least reduced cost was minus `violation`. Return if the box moved."""


def stabiliser(
    context: Context, master: Master, duals: Floats, bound: float, box: float
) -> Stabiliser:
    if context.options.stabilisation == "box":
        return _Box(master, duals, bound, box * context.unit)
    return _Smoothing(context, master, 9 if context.options.stabilisation == "smoothing" else 0)


def box_around_zero(master: Master) -> Stabiliser:
    """Leads a solved master to small duals, of the many that are optimal."""
    return _Box(master, np.zeros(len(master.duals)), -math.inf, master.value)


class _Smoothing:
    """The paper's schedule: mix in the last duals, a tenth less each time pricing fails.

    The elastic columns are only artificial here, and get dearer for as long as they are needed.
    """

    overlap = 2**31 - 1

    def __init__(self, context: Context, master: Master, tenths: int) -> None:
        self._master, self._tenths = master, tenths
        self._last: Floats | None = None
        self._penalty = 4 * context.typical_route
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
            self._penalty *= 4
            self._master.set_box(np.zeros(len(self._master.duals)), self._penalty)
        return violation == 0


class _Box:
    """A box around good duals, moved and widened while it binds.

    Pricing leans towards the best duals seen, the more so the longer the master stalls.
    """

    overlap = 8
    _LEANING = 0.1

    def __init__(self, master: Master, centre: Floats, bound: float, width: float) -> None:
        width = max(width, 100 * master.tolerance)  # or the master could not tell its sides apart
        self._master, self._width = master, width
        self._calm = width / 2  # widening it while pricing finds much more lets the duals run wild
        self._best, self._best_bound = centre, bound
        self._value, self._habit, self._leaning = math.inf, self._LEANING, 0.0
        master.set_box(centre, width)

    def point(self) -> Floats:
        return self._master.duals + self._leaning * (self._best - self._master.duals)

    def observe(self, point: Floats, bound: float) -> None:
        if bound > self._best_bound:
            self._best, self._best_bound = point, bound

    def retry(self) -> bool:
        leaned, self._leaning = self._leaning > 0, 0.0
        return leaned

    def advance(self, violation: float) -> bool:
        master = self._master
        stalled = master.value > self._value - 1000 * master.tolerance
        self._habit = min(0.9, self._habit + 0.2) if stalled else self._LEANING
        self._value, self._leaning = master.value, self._habit
        if not master.needs_elastic or violation > self._calm + self._width / 50:
            return False
        self._width *= 3
        self._best, self._best_bound = master.duals, -math.inf
        self._value, self._leaning = math.inf, 0.0
        master.set_box(master.duals, self._width)
        return True
