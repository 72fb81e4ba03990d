"""The tuned numbers of the joint search. No proof depends on them."""

from typing import NamedTuple


class Params(NamedTuple):
    """A *unit* is about the cost of a drive and of a trip's energy."""

    # Minutes. Stays at a depot are long, and a terminal's peak is made of short ones.
    depot_period: float = 20
    terminal_period: float = 4
    stiffness: float = 0.25  # in the first penalty, for one more bus beyond a site's room
    multiplier_step: float = 0.5  # per epoch, of that rise in price
    temperatures: tuple[float, float] = 0.08, 0.002  # units
    first_penalty: float = 0.4  # of the dearest price plus a unit per trip's energy
    last_penalty: float = 1  # times that, or times a bus's cost per kWh of its battery
    doubling: float = 30  # trips' energy: the deficit at which the penalty is twice as high
    sweep: float = 1200  # work per trip, in which blocks can follow a change in their weights
    weight_rise: float = 1.15  # per sweep, of the penalty on a block that stays short
    weight_decay: float = 0.9
    most_weight: float = 100
    hope: float = 0.008  # of a battery: what a move may let a bus charge more cheaply
    epochs: tuple[int, int] = 30, 300  # of a run
    epoch_work: int = 200_000  # at least, where that leaves enough of them
    settling: int = 60  # epochs without moves, for the loads to keep their limits
    slight: float = 1e-4  # batteries per bus that may still be lacking

    # Work is in steps, of which a core takes about 200 million a second.
    first_work: float = 1e5  # per trip
    least_work: float = 2e6
    most_work: float = 1e5  # per pair of trips; more runs are then better than longer ones
    growth: float = 1.7  # from run to run
    polish_from: float = 0.3  # of the cooling schedule, for a run from the best plan
    afresh_every: int = 4  # runs; the others with the promising fleet go on from its last miss
    near_miss: float = 0.5  # batteries; with more lacking, the last run is for the best plan
    near_fleet: float = 1.05  # times the least; with more, `solve`'s blocks are no good start
    first_share: float = 0.08  # of the time limit, for the first run
    hints: int = 2  # schedules of other scenarios that are tried
    least_seconds: float = 0.2  # of a run or a repair, however short the time limit
    small_seconds: float = 0.5  # for the planner's own search, on a small timetable
    first_part: float = 0.85  # of a run's time; the rest is for its repairs
    narrow_miss: float = 0.15  # batteries; it is reheated, and gets a turn of the best plan's
    reheats: int = 4
    closing_from: float = 0.45  # of the cooling schedule, in its turns
    repairs: int = 4  # with more buses
    buses_per_battery: float = 0.3  # that is lacking; the last repair may add any number
    repair_work: float = 0.12  # of the run's
    stricter: float = 3  # each repair's penalty
    repair_from: float = 0.6
    doubt: float = 1e-3  # of the best total; blocks that seem dearer by more are not planned
    first_spare: float = 0.002  # of each limit, once the planner has found it too tight
    most_spare: float = 0.1
    reserve: float = 3  # times the planner's last LP, kept for the end
    solve_gap: float = 0.005  # of the blocks to start from
    solve_share: float = 0.05  # of the time limit
    billed_share: float = 0.15  # for `solve` with a price on energy
    siting_share: float = 0.12  # in its place, where `solve` also chooses sites
    siting_gap: float = 0.05  # of that solve; with more, a longer one follows the first plan
    design_share: float = 0.25  # for that, and again for trying other designs
    quickly_charged: int = 200  # trips
    vain_designs: int = 6  # per station; so many in a row end that
    longest_shared: float = 600  # seconds; a longer time limit gives `solve` no more
    bound_share: float = 0.3
    exact_seconds: float = 4  # of a first try, as HiGHS heeds no Ctrl-C

    balance_period: float = 60  # minutes with one multiplier for charge, in the bound
    power_periods: tuple[float, float] = 15, 60  # with one row for each site; and with many
    many_chargers: int = 8
    smoothing: float = 0.7  # the weight of the best duals so far, beside the master's
    box: float = 3  # times the dearest price and a bus per battery: the first cap on multipliers
    most_flows: int = 150  # in the master; beyond that, unused ones go


PARAMS = Params()
