"""Which task gets how much of the work."""

from typing import NamedTuple


class Shares(NamedTuple):
    colgen: float  # with all that follows the root
    annealing: float
    energy: float  # the later rounds of the energy bound
    fleet: float  # branch-and-price on the number of vehicles


class Profile(NamedTuple):
    fleet_open: Shares  # while the best schedule has more vehicles than are proved necessary
    fleet_settled: Shares


class Portfolio(NamedTuple):
    # Dives beat annealing on short routes. In a city, the energy bound is far quicker than the LP.
    # Without stations it is near the LP already; with plugs or types, it has far to go.
    short_routes: Profile = Profile(Shares(1.0, 0.005, 0.0, 0.1), Shares(1.0, 0.005, 0.0, 0.0))
    long_routes: Profile = Profile(Shares(1.0, 0.3, 0.0, 0.1), Shares(1.0, 0.3, 0.0, 0.0))
    city: Profile = Profile(Shares(0.1, 1.0, 0.1, 0.7), Shares(1.0, 1.0, 0.1, 0.0))
    city_no_stations: Profile = Profile(Shares(0.1, 1.0, 0.1, 0.4), Shares(1.0, 1.0, 0.1, 0.0))
    city_with_plugs: Profile = Profile(Shares(0.02, 1.0, 0.35, 0.02), Shares(1.0, 1.0, 0.1, 0.0))
    large_with_plugs: Profile = Profile(Shares(0.0, 1.0, 0.35, 0.0), Shares(0.0, 1.0, 0.1, 0.0))
    city_with_types: Profile = Profile(Shares(0.1, 1.0, 0.35, 0.02), Shares(1.0, 1.0, 0.1, 0.0))

    long_route: int = 10  # trips; column generation is then slow, and annealing at its best
    small: int = 150  # trips; up to here, CLP and the tree need little help, and nothing is a city
    huge_graph: int = 2_500_000  # arcs; rounds of pricing are then few, and take gigabytes
    aside: float = 0.1  # the share of a task that is unlikely to matter soon
    late_energy: float = 10.0  # of an energy bound that was put off; it is often all that is needed
    climbing: float = 0.5  # of the expanded bound, which also tells annealing what to aim for
    steep: float = 0.04  # of the gap, per stage of that bound; below it, the schedule gives more
    wide_gap: float = 3e-3  # of the cost; the expanded bound may narrow it even at the least fleet
    ahead: float = 1.5  # annealing's, over the others', per spare thread; only it can fill one
    after_proof: float = 2.0  # work, at least, for the root bound and the least fleet


class AfterRoot(NamedTuple):
    """The tree's share beside the matheuristics. Pairs are a start, and a rise per vain step."""

    quick: float = 1.0  # work; a small tree that enumerates often ends before a dive would
    lead: float = 0.5  # work; a promising tree often ends within it
    least_share: float = 0.02  # neither side ever stops
    most_share: float = 0.95
    at_one_unit: float = 0.5  # of gap
    all_closed: float = 5  # by the share of the gap that it has closed
    well_on: float = 0.35  # of the gap; from there on the tree finds good schedules itself
    large_cap: tuple[float, float] = 0.2, 0.06  # good schedules come before proofs
    small_floor: tuple[float, float] = 0.5, 0.1  # a gap that stays wide is the bound's fault
    stale_floor: tuple[float, float] = 0.015, 0.8  # its rise and end; the bound then gains more
    memetic_trials: int = 3  # steps without a good schedule, after which a dive takes over
    lns_shares: tuple[float, float] = 0.03, 0.3  # beside the memetic search's 1; and after a gain
