"""Where to price, and how far the master's duals may go."""

import math

import numpy as np

from evsp.solver.arrays import Floats
from evsp.solver.context import Context
from evsp.solver.knob import K
from evsp.solver.master import Master


class Smoothing:
    """The paper's schedule: mix in the last duals, a tenth less each time pricing fails.

    The elastic columns are only artificial here, and get dearer for as long as they are needed.
    """

    overlap = 2**31 - 1  # most new columns per trip and round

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
        """Pricing found nothing. Return whether there is another point to try."""
        if self._tenths == 0:
            return False
        self._tenths -= 1
        return True

    def advance(self, violation: float) -> None:
        """End a round whose best column had a reduced cost of minus `violation`."""
        if violation == 0:
            self._penalty *= 4
            self._master.set_box(np.zeros(len(self._master.duals)), self._penalty)


class Box:
    """A box around good duals, moved and widened while it binds; pricing leans to the best seen."""

    overlap = int(K("OV", 8))

    def __init__(self, context: Context, master: Master, centre: Floats, width) -> None:
        self._master, self._width = master, context.unit * (width or K("NW", 0.3))
        self._move_to(centre)

    def _move_to(self, centre: Floats) -> None:
        self._best, self._best_bound, self._leaning = centre, -math.inf, False
        self._master.set_box(centre, self._width)

    def point(self) -> Floats:
        duals = self._master.duals
        return duals + K("AL", 0.3) * (self._best - duals) if self._leaning else duals

    def observe(self, point: Floats, bound: float) -> None:
        if bound > self._best_bound:
            self._best, self._best_bound = point, bound

    def retry(self) -> bool:
        leaned, self._leaning = self._leaning, False
        return leaned

    def advance(self, violation: float) -> None:
        self._leaning = K("AL", 0.3) > 0
        if self._master.needs_elastic and violation <= K("MV", 0.5) * self._width:
            self._width *= K("GR", 3.0)
            self._move_to(self._master.duals)
            return True


def stabiliser(context: Context, master: Master, duals: Floats, width) -> Box | Smoothing:
    if context.options.stabilisation == "box":
        return Box(context, master, duals, width)
    return Smoothing(context, master, 9 if context.options.stabilisation == "smoothing" else 0)
