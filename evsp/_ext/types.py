"""What the kernels take and give."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int32]
Mask = NDArray[np.bool_]


class Hold(NamedTuple):
    """A plug, held in the slots from `first` to before `stop`, by their prize numbers."""

    leg: int  # how many of the route's trips come before
    first: int
    stop: int


class Route(NamedTuple):
    depot: int
    trips: tuple[int, ...]
    cost: float  # without the trips' own, which no choice changes
    holds: tuple[Hold, ...] = ()


@dataclass(frozen=True)
class Arrays:
    """Trips are numbered in the order in which they may follow one another; depots come after.

    Levels count from a hair below the reserve, and a connection may be a hair late. A schedule
    that fits exactly then fits in spite of rounding, and the kernels need no tolerances.

    Prizes are numbered from the trips on through each station's slots.
    """

    trips: int
    limits: Floats  # of vehicles, per depot
    vehicle_cost: float
    capacity: float
    time_tolerance: float
    time: Floats  # from place to place, as are the next two
    energy: Floats
    cost: Floats
    tail_place: Ints  # where a trip or a depot is left
    tail_time: Floats  # after the buffer
    layover: Floats
    head_place: Ints  # where it is entered
    head_time: Floats
    head_energy: Floats
    line: Ints  # from 1; 0 where no change is paid for
    line_change_cost: float
    curves: list[tuple[Floats, Floats, Floats, float]]  # segments' times, levels and rates; the top
    station_curve: list[int]
    station_place: Ints
    station_setup: list[float]
    station_cost: list[float]
    station_plugs: list[int]  # -1 if they are not limited
    station_slot: list[float]
    station_slots: list[range]  # in which plugs are counted; slot k starts at k slots
