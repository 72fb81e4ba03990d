"""Where a flow runs short of energy, even if vehicles that meet share their charge.

A set of vertices is short if the flow takes more charge out of it than it can bring in.
"""

import numpy as np

from evsp._ext import AggregatedNetwork, Floats, Ints, Mask, best_set
from evsp.solver.budget import Budget, Work


class Separation:
    def __init__(
        self, network: AggregatedNetwork, arcs: Ints, amounts: Floats, budget: Budget
    ) -> None:
        size, depots = network.vertices, network.depots
        self._budget, self._depots = budget, depots
        arcs, same = np.unique(arcs, return_inverse=True)
        amounts = np.bincount(same, amounts).astype(float)
        tail, head, _, low, high, gain = network.table(arcs)
        room = amounts * np.maximum(0, high - low)  # what an arc can bring in beyond its least
        self._lack = np.bincount(tail, amounts * low, size)
        self._lack -= np.bincount(head, amounts * (low + gain) + room * (tail < depots), size)
        self._lack[:depots] = self._lack[size - depots :] = 0
        between = (tail >= depots) & (head < size - depots)
        self._between = tail, head, room = tail[between], head[between], room[between]
        self._room_after = np.cumsum(np.bincount(tail, room, size) - np.bincount(head, room, size))
        budget.spend(Work.SHORTAGE, len(arcs) + size / 3)

    def in_one_period(self, extra: Floats | float = 0.0) -> Mask:
        """The shortest run of vertices, which are numbered roughly in order of time.

        `extra` is added to each vertex's lack.
        """
        lack_until = np.cumsum(self._lack + extra)
        forgone = lack_until + self._room_after  # by starting after each vertex
        last = int(np.argmax(lack_until - np.minimum.accumulate(forgone)))
        chosen = np.zeros(len(forgone), dtype=bool)
        chosen[int(np.argmin(forgone[: last + 1])) + 1 : last + 1] = True
        return self._without_depots(chosen)

    def anywhere(self, leaning: Floats) -> Mask:
        """The shortest set. `leaning` is added to each vertex's lack, and settles unused ones."""
        chosen, steps = best_set(*self._between, self._lack + leaning, self._budget.clock)
        self._budget.spend(Work.CUT, steps)
        return self._without_depots(chosen)

    def _without_depots(self, chosen: Mask) -> Mask:
        chosen[: self._depots] = chosen[-self._depots :] = False
        return chosen


def overfull(excess: Floats) -> Mask:
    """The run of slots in which most plugs are lacking."""
    until = np.append(0, np.cumsum(excess))
    stop = int(np.argmax(until - np.minimum.accumulate(until)))
    run = np.zeros(len(excess), dtype=bool)
    run[int(np.argmin(until[: stop + 1])) : stop] = True
    return run
