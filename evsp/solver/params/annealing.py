"""The local searches: simulated annealing of routes, and the placing of their charges."""

from typing import NamedTuple


class Cooling(NamedTuple):
    """Pairs run from first to last value. Temperature and penalty are in prices of energy."""

    temperature: tuple[float, float]
    penalty: tuple[float, float]
    doubling: tuple[float, float]  # the deficit at which the penalty is twice as high
    weight_gain: tuple[float, float]  # per epoch, of the penalty's weight on a route that is short
    weight_decay: float = 0.9  # and on any other
    excused: float = 0.0  # times the mean deficit; the weight of a route that lacks less stays
    relieves: bool = True  # whether stubborn routes get a vehicle from elsewhere, or more weight
    growth: float = 1.6  # of a run over the last, so that short runs waste little
    near_miss: float = 1.0  # a deficit that is worth a reheat
    reheat_from: float = 0.8  # of the schedule
    early_polish: int = 8  # times fewer steps; while a vehicle may be saved, small savings can wait


class Annealing(NamedTuple):
    """Energies are in a mean trip's, and costs in units."""

    # Empty running that a move brings in is hard to get rid of again. So the first schedule evens
    # out the routes while deficits are cheap. Charging stops must be moved about, which takes heat.
    gentle: Cooling = Cooling((0.004, 0.001), (0.03, 5), (30, 1), (0.215, 0.215), relieves=False)
    hot: Cooling = Cooling((0.7, 0.1), penalty=(0.7, 60), doubling=(10, 3), weight_gain=(0.1, 0.1))
    # With no station to make up for it, such running is lost for good. So the weights wait too.
    packing: Cooling = Cooling(
        (0.01, 0.001), (0.03, 5), (30, 1), (0.01, 0.35), weight_decay=0.97, relieves=False
    )
    # For the least cost where energy is scarce. Its price is then low, and driving counts.
    thrifty: Cooling = Cooling((1.5, 0.1), (2, 100), (30, 3), weight_gain=(0.17, 0.17))
    # Limited plugs pass a deficit on to any route, so it needs no steep penalty, but long runs.
    with_plugs: Cooling = Cooling(
        (0.5, 0.05), penalty=(1, 30), doubling=(30, 10), weight_gain=(0.1, 0.1),
        growth=2.4, near_miss=6, reheat_from=0.4, early_polish=6,
    )  # fmt: skip
    first_steps: tuple[float, int, int] = 3.0, 1000, 1000  # per pair of trips; partners; and more
    epochs: int = 60  # of a run, at least
    epoch_steps: tuple[int, int] = 40_000, 15  # at most, or per trip: routes must keep up
    patience: int = 2  # failures in a row, after which the other schedule gets one try
    stubborn: tuple[float, float] = 8, 0.3  # a route's weight and deficit
    reliefs: tuple[float, float, float] = 0.25, 0.8, 0.03  # of the schedule: from, until and every
    reheats: int = 6  # of a near miss, which is quicker than a longer run afresh
    added_from: float = 0.55  # of the schedule, once vehicles are added; earlier undoes the work
    added_steps: int = 4  # times fewer, as that repair is easy
    closed: float = 0.3  # of the fleet's gap, by a run over the one before
    charges: tuple[float, ...] = 1, 3, 2  # batteries from one more vehicle: no, free and few plugs
    scarce_price: float = 10  # of energy, where the energy bound finds it scarce
    plain_price: float = 3
    thrifty_price: float = 0.12  # about what a detour for more of it costs
    fresh_polish: int = 4  # times fewer steps than the fresh start had
    dear_vehicle: float = 0.98  # of a route; while one may be saved, the driving can then wait
    polish_temperatures: tuple[float, float] = 0.1, 0.003  # cool enough to keep the shape
    polish_penalty: float = 10
    penalties: tuple[float, float] = 0.1, 1e4  # within these, it can still come back in time
    wavering: tuple[float, float] = 1.3, 0.8  # its rise and fall
    closing: tuple[float, float] = 2, 1  # likewise, as the end must fit
    close_from: float = 0.85
    merging: float = 10  # routes per battery; at less, a saved vehicle would pay for any deficit
    group_routes: int = 16  # at least; in a smaller group, a route finds too few partners
    group_steps: int = 5000  # at least; about half a millisecond, which pays for waking a thread
    lead: tuple[float, float] = 1.0, 0.1  # of a thread of its own: work, plus a share of all so far


class MixedFleet(NamedTuple):
    # A penalty near the true price of energy leaves each type the work that it does cheapest.
    sharing: Cooling = Cooling((0.3, 0.03), (0.1, 3), (1000, 100), (0.035, 0.035), excused=3)
    closing: Cooling = Cooling((0.2, 0.02), (3, 80), (100, 10), weight_gain=(0.035, 0.035))
    battery_price: float = 0.25  # routes: about what it costs to provide more energy
    unlimited: float = 1.5  # of the largest battery; the range that a vehicle without one adds
    repair_within: float = 0.005  # over the best cost; cooling seldom saves more
    polish_within: float = 0.02
    draws: int = 10  # of a mix, until one differs from the best schedule's
    spare_fleet: float = 0.5  # vehicles; a bound with so many over the least finds more a bargain
    half_needed: float = 0.4  # of what a vehicle adds; a smaller deficit calls for another type
    left_to_annealing: float = 0.5  # of a deficit; further steps remove some of it for nothing
    indirect: float = 0.3  # the value of range that must yet reach the routes that lack it
    again_from: float = 0.3  # of the schedule; a stronger fleet needs heat to share the work anew
    again_steps: int = 2  # times fewer than a run's, as are the next two
    closing_steps: int = 4
    polish_steps: int = 5


class Placement(NamedTuple):
    least_steps: int = 15_000  # about half a millisecond, which settles a few buses
    steps_per_pair: int = 2  # of trips: a small instance is solved quickly, and must stay so
    steps_per_trip: int = 3000  # a city's peaks reach their lower bound well within this
    most_steps: int = 15_000_000  # under a second: the time limit has passed by now
    lowering_share: float = 0.75  # of the steps, at most; the rest are for fewer stops
    first_divisor: int = 8  # one plug in so many goes at once, as one at a time is slow at hundreds
    first_patience: int = 10  # moves; the plugs that go easily go first
    patience_growth: int = 3  # per round, so that the earlier rounds cost little beside the last
