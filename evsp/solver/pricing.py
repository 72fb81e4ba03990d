"""A round of pricing over all depots, on the arcs that each may use or on the best of them."""

import copy
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from evsp._ext.best_first import BestFirstPricer
from evsp._ext.columns import Columns
from evsp._ext.enumeration import routes_under
from evsp._ext.graph import Graph, Network
from evsp._ext.pricing import Pricer
from evsp._ext.restriction import Restriction
from evsp.solver.arrays import Floats, Ints
from evsp.solver.context import Context
from evsp.solver.demand import Demand

R = TypeVar("R")

_WORTH_THREADS = 10_000  # arcs in all
_SEPARATE_ARCS = 800_000  # in all
_WORKING_ARCS = 25  # per trip, for a single depot; more depots share the trips out
# Where prizes follow energy, as without stations, exact fronts grow like the sums of subsets.
_FIRST_LABELS, _MOST_LABELS = 1_500_000, 8_000_000  # per sweep, and in all depots' sweeps
_FIRST_WIDTHS = 64, 256  # the range of labels per front
_NARROWING = 8  # of fronts that only look for routes
_WIDENING = 4  # of fronts that hide whether any route prices out
_BLURRED_ROUNDS = 3  # in which thinning costs the bound more than the duals do, before widening


class TooManyLabels(MemoryError):
    def __init__(self) -> None:
        super().__init__("exact pricing needs too much memory")


@dataclass(frozen=True)
class Round:
    duals: Floats
    columns: Columns
    least: Floats  # per depot, a lower bound on a route's cost less its trips' prizes
    bound: float
    exact: bool  # if not, `least` and `bound` are only estimates


class Pricing:
    def __init__(self, context: Context, graph: Graph, arcs: Sequence[Ints], trips: int) -> None:
        """`arcs` are per depot, and `trips` is how many there are to serve."""
        self._context, self.graph, self.arcs = context, graph, list(arcs)
        self._networks: list[Network] | None = None
        self._working: list[Network] | None = None
        depots = range(context.depots)
        self._sweeps = [Pricer(depot, context.clock) for depot in depots]
        self._best_first = [BestFirstPricer(depot, context.clock) for depot in depots]
        self._working_size = int(_WORKING_ARCS * trips / context.depots**0.5)
        self._margin = [context.unit / 2] * context.depots
        self._room = max(_NARROWING, _MOST_LABELS // graph.vertices // context.depots)  # per front
        self._widest = min(
            self._room, int(np.clip(_FIRST_LABELS // graph.vertices, *_FIRST_WIDTHS))
        )
        self._blurred_rounds = 0
        self.is_crowded = False  # whether fronts have had to be thinned

    @property
    def size(self) -> int:
        return sum(map(len, self.arcs))

    @property
    def bytes(self) -> int:
        return sum({id(arcs): arcs.nbytes for arcs in self.arcs}.values())

    @property
    def is_large(self) -> bool:
        """Whether a network per depot would take too much memory."""
        return self.size > _SEPARATE_ARCS

    def fork(self) -> "Pricing":
        """A copy that can be restricted on its own."""
        return copy.copy(self)

    def release(self) -> None:
        """Free what can be built again."""
        self._networks = self._working = None

    def restrict(self, restriction: Restriction) -> None:
        def allowed(depot: int, arcs: Ints) -> Ints:
            return restriction.allowed_arcs(self.graph, depot, arcs)

        self._context.work += self.size * 1e-7
        self.arcs = _shared([allowed(*pair) for pair in enumerate(self.arcs)])
        self._networks = None
        if self._working and self._wants_working_graph():
            working = enumerate(network.arcs for network in self._working)
            self._working = [Network(self.graph, allowed(*pair)) for pair in working]
        else:
            self._working = None

    def narrow(self, proof: Round, gap: float, most: float = math.inf) -> None:
        """Keep the arcs of routes within `gap` of their depot's best; at most the `most` best.

        A schedule with any other arc costs at least proof.bound + gap.
        """
        networks = self.full_networks()

        def one(depot: int) -> Ints:
            sweeps, limit = self._sweeps[depot], proof.least[depot] + gap
            sweeps.price(networks[depot], proof.duals, -math.inf, limit, self._widest)
            return _cheapest(*sweeps.arcs_under(limit), most)[0]

        arcs = self._per_depot(one, networks)
        # Beyond that size, one network for all depots beats a slightly smaller one for each.
        if most < math.inf or sum(map(len, arcs)) <= _SEPARATE_ARCS:
            self.arcs = arcs
            self.release()

    def routes(self, proof: Round, gap: float, most: int) -> Columns | None:
        """Every route within `gap` of its depot's best, unless there are more than `most`."""
        context, columns = self._context, Columns()
        for depot, network in enumerate(self.full_networks()):
            limit, room = proof.least[depot] + gap, most - len(columns)
            more = routes_under(network, depot, proof.duals, limit, room, context.clock)
            context.work += (room if more is None else len(more)) * 2e-6
            if more is None:
                return None
            columns.extend(more)
        return columns

    def price(
        self, duals: Floats, demand: Demand, cutoff: float, tolerance: float, exact: bool
    ) -> Round:
        """Routes of reduced cost under -tolerance. An exact round renews the working graph.

        Thinned fronts are widened for as long as they hide whether there is such a route. A
        caller with a negative tolerance is not yet asking that.
        """
        context, widest = self._context, self._widest
        if self.is_crowded and not exact:
            return self._round(duals, demand, cutoff, tolerance, False, widest // _NARROWING)
        while True:
            found = self._round(duals, demand, cutoff, tolerance, exact, widest)
            if not self._is_thinned:
                return found
            self.is_crowded, earned = True, context.depot_duals(duals)
            promised = float((earned - found.least).max())
            if not exact or promised <= tolerance or found.bound >= cutoff:
                return found
            # A sweep that bounds favours the routes whose cost it understates most.
            searched = widest // _NARROWING if tolerance < 0 else widest
            columns = self._round(duals, demand, cutoff, tolerance, False, searched).columns
            gained = -float(columns.reduced_costs(duals, earned).min(initial=math.inf))
            if gained > tolerance or tolerance < 0:
                self._blurred_rounds += gained < promised / 2
                if self._blurred_rounds > _BLURRED_ROUNDS and 2 * self._widest <= self._room:
                    self._widest, self._blurred_rounds = 2 * self._widest, 0
                return replace(found, columns=columns)
            if widest >= self._room:
                raise TooManyLabels
            widest = min(_WIDENING * widest, self._room)

    @property
    def _is_thinned(self) -> bool:
        """Whether the last round's fronts were."""
        return self._context.options.pricing == "sweep" and any(s.thinned for s in self._sweeps)

    def _round(
        self,
        duals: Floats,
        demand: Demand,
        cutoff: float,
        tolerance: float,
        exact: bool,
        widest: int,
    ) -> Round:
        context = self._context
        bounding = exact
        networks = self.full_networks() if exact or not self._working else self._working
        exact = networks is not self._working
        renew = exact and self._wants_working_graph()
        limits = context.depot_duals(duals) - tolerance
        working = list(networks)

        def one(depot: int) -> tuple[Columns, float]:
            network, limit = networks[depot], limits[depot]
            reach = limit + self._margin[depot] * renew
            if renew or context.options.pricing == "sweep":
                found = self._sweeps[depot].price(network, duals, limit, reach, widest, bounding)
            if renew:
                working[depot] = self._best_arcs(depot, limit)
            if context.options.pricing == "best-first":
                wanted = context.columns_per_depot
                found = self._best_first[depot].price(network, duals, limit, wanted)
            return found

        columns, results = Columns(), self._per_depot(one, networks)
        for more, _ in results:
            columns.extend(more)
        if renew:
            self._working = working
        least = np.array([price for _, price in results])
        bound = demand.lagrangian_bound(context, duals, least, cutoff)
        return Round(duals, columns, least, bound, exact and (bounding or not self._is_thinned))

    def _per_depot(self, function: Callable[[int], R], networks: list[Network]) -> list[R]:
        context, depots = self._context, range(self._context.depots)
        threaded = sum(map(len, networks)) >= _WORTH_THREADS
        results = context.map(function, depots) if threaded else list(map(function, depots))
        for sweeps, best_first in zip(self._sweeps, self._best_first, strict=True):
            labels, steps = sweeps.labels + best_first.labels, sweeps.steps + best_first.steps
            sweeps.labels = sweeps.steps = best_first.labels = best_first.steps = 0
            context.record.counts["labels"] += labels
            # Wide fronts are merged, which is cheaper than insertion.
            context.work += labels * (1e-7 if sweeps.thinned else 3e-7) + steps * 5e-8 + 5e-5
        return results

    def _wants_working_graph(self) -> bool:
        large = self.size > 3 * self._working_size * len(self.arcs)
        return bool(large and self._context.options.working_graph and self.graph.pairwise)

    def full_networks(self) -> list[Network]:
        if self._networks is None:
            # Depots that share an array share a network.
            distinct = {id(arcs): arcs for arcs in self.arcs}
            built = {key: Network(self.graph, arcs) for key, arcs in distinct.items()}
            self._networks = [built[id(arcs)] for arcs in self.arcs]
        return self._networks

    def _best_arcs(self, depot: int, limit: float) -> Network:
        """The arcs nearest to pricing out. The margin adapts so that just enough are found."""
        margin = self._margin[depot]
        found = self._sweeps[depot].arcs_under(limit + margin)
        arcs, highest = _cheapest(*found, self._working_size)
        if highest < math.inf:
            self._margin[depot] = max(1.2 * (highest - limit), 0.8 * margin)
        else:
            self._margin[depot] = min(1.5 * margin, self._context.record.ceiling)
        return Network(self.graph, arcs)


def _shared(arrays: list[Ints]) -> list[Ints]:
    """The same list, with equal arrays as one object."""
    return [next(a for a in arrays if len(a) == len(b) and (a == b).all()) for b in arrays]


def _cheapest(arcs: Ints, prices: Floats, most: float) -> tuple[Ints, float]:
    """About the `most` arcs of least price, and the price at which they were cut off."""
    if len(arcs) <= most:
        return arcs, math.inf
    highest = float(np.partition(prices, int(most))[int(most)])
    return arcs[prices <= highest], highest
