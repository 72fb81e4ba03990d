"""The search for stations to build."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple


class Siting(NamedTuple):
    # Shares of the work, beside the trials' 1.
    tree_share: float = 0.35
    polish_shares: tuple[float, float] = 0.05, 0.5  # with plugs and one type; and otherwise
    beside_proofs: float = 0.05  # of those, while the tree's searches end quickly
    first_trials: float = 3e-3  # work per trip, by which trials may be ahead of a city's tree
    quick: float = 0.3  # work; an ordinary search that ends within it needs no relaxation
    least_step: float = 1e-4  # work, so that a search which counts little still gives way
    first_polish: float = 1.0  # work
    polish_growth: float = 1.3

    expanded_trips: int = 400  # with more and one type, branching gains sooner than levels do
    whole: float = 0.04  # of a plug or a bus; the relaxations are no more exact
    suggested: float = 0.3  # of a plug, from which a station is worth a trial

    moves: Mapping[str, float] = MappingProxyType(
        {"shrink": 0.35, "close": 0.15, "grow": 0.1, "same": 0.1, "suggested": 0.1}
        | {"fewer buses": 0.15, "more buses": 0.05}
    )
    margin: float = 0.3  # units; a trial that is dearer by less is accepted
    bought_at_once: float = 0.5  # of the deficit
    stalled: float = 0.8  # of the last deficit; plugs that leave more were not what it needs
    refunds: int = 2  # of such purchases in a trial; from then on, buses and plugs take turns
    near_miss: float = 0.5  # batteries that are worth a reheat

    # One run. Energies are in a mean trip's, and the penalty is in units for each.
    first_steps: float = 3000  # per trip
    most_steps: float = 100_000
    growth: float = 1.02  # from trial to trial
    epochs: int = 100
    temperature: tuple[float, float] = 0.07, 0.005  # units
    penalty: tuple[float, float] = 0.03, 6
    doubling: float = 10  # the deficit at which the penalty is twice as high
    weight_rise: float = 1.35
    weight_decay: float = 0.9
    reheat_from: float = 0.4
    judged_from: float = 0.75  # of a run, after which one that is far off ends
    far_short: float = 40
    far_over: float = 4  # units
