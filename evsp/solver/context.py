"""What the parts of one solve share."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

import numpy as np

from evsp._ext.connector import Connector
from evsp.solver.arrays import Arrays, Floats
from evsp.solver.options import Options
from evsp.solver.record import Record

T = TypeVar("T")
R = TypeVar("R")

SMALL = 150  # trips; up to here, CLP and the tree need little help


class Context:
    def __init__(
        self, arrays: Arrays, options: Options, record: Record, pool: ThreadPoolExecutor | None
    ) -> None:
        self.arrays, self.options, self.record, self.clock = arrays, options, record, record.clock
        self.trips, self.depots = len(arrays.trips), len(arrays.limits)
        self.columns_per_depot = options.columns_per_depot or 1
        self.random = np.random.default_rng(options.seed)
        self.connector = Connector(arrays, self.clock)
        self.typical_drive = arrays.typical_drive_cost()
        self.cheapest_route = arrays.vehicle_cost  # no route costs less
        # Rough seconds, from counts alone: budgets in these units leave a run reproducible.
        self.work = 0.0
        self._pool = pool

    @property
    def typical_route(self) -> float:
        """The scale of tolerances."""
        if self.record.routes and self.record.cost > 0:
            return self.record.cost / len(self.record.routes)
        return self.cheapest_route + 4 * self.typical_drive

    @property
    def unit(self) -> float:
        """The scale of steps and margins: about the cost of a drive across the network."""
        return min(self.typical_drive, self.typical_route)

    def depot_duals(self, duals: Floats) -> Floats:
        """What a vehicle from each depot earns, beside its trips' prizes."""
        earned: Floats = duals[self.trips : -1] + duals[-1]
        return earned

    def map(self, function: Callable[[T], R], items: Iterable[T]) -> list[R]:
        """Like `map`, on the solve's threads."""
        return list(self._pool.map(function, items) if self._pool else map(function, items))

    @contextmanager
    def meanwhile(self, preparation: Callable[[], object]) -> Iterator[None]:
        """Let a spare thread, if there is one, do ahead what would otherwise be done on demand."""
        future = self._pool.submit(preparation) if self._pool else None
        yield
        if future:
            future.result()
