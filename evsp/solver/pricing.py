"""A round of pricing over all depots, on the arcs that each may use or on the best of them."""

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from evsp._ext.best_first import BestFirstPricer
from evsp._ext.columns import Columns
from evsp._ext.graph import Graph, Network
from evsp._ext.pricing import Pricer
from evsp._ext.restriction import Restriction
from evsp.solver.arrays import Floats, Ints
from evsp.solver.context import Context
from evsp.solver.knob import K

_WORTH_A_THREAD = 10_000  # arcs in all


@dataclass(frozen=True)
class Round:
    columns: Columns
    least: Floats  # per depot, a lower bound on a route's cost less its trips' prizes
    exact: bool  # if not, `least` holds for the working graph only


class Pricing:
    def __init__(self, context: Context, graph: Graph, arcs: Sequence[Ints], trips: int) -> None:
        self._context, self.graph, self.arcs = context, graph, list(arcs)
        self._networks: list[Network] | None = None
        self._working: list[Network] | None = None
        depots = range(context.depots)
        self._pricers = [Pricer(depot, context.clock) for depot in depots]
        self._best_first = [BestFirstPricer(depot, context.clock) for depot in depots]
        self._working_size = int(K("WS", 30) * trips / context.depots**0.5)
        self._margin = [context.unit * K('M1', 0.5)] * context.depots

    @property
    def has_working_graph(self) -> bool:
        return self._working is not None

    def restrict(self, restriction: Restriction) -> None:
        def allowed(depot: int, arcs: Ints) -> Ints:
            return restriction.allowed_arcs(self.graph, depot, arcs)

        self.arcs, self._networks = [allowed(*pair) for pair in enumerate(self.arcs)], None
        if self._working and self._wants_working_graph():
            self._working = [
                Network(self.graph, allowed(depot, network.arcs))
                for depot, network in enumerate(self._working)
            ]
        else:
            self._working = None

    def release(self) -> None:
        """Free what can be built again."""
        self._networks = None

    def fork(self) -> "Pricing":
        """A copy that can be restricted on its own."""
        return copy.copy(self)

    def price(self, duals: Floats, tolerance: float, *, exact: bool) -> Round:
        """Routes of negative reduced cost. An exact round also renews the working graph."""
        context = self._context
        exact = exact or self._working is None
        renew = exact and self._wants_working_graph()
        networks = self._full_networks() if exact else self._working
        assert networks is not None
        limits = duals[context.trips : -1] + duals[-1] - tolerance

        def one(depot: int) -> tuple[Columns, float, Network | None]:
            network, limit = networks[depot], limits[depot]
            if context.options.pricing == "best-first":
                wanted = context.options.columns_per_depot
                found = self._best_first[depot].price(network, duals, limit, wanted)
                if renew:
                    self._pricers[depot].price(network, duals, -math.inf, limit + self._margin[depot])
            else:
                reach = limit + self._margin[depot] * renew
                found = self._pricers[depot].price(network, duals, limit, reach)
            return *found, self._best_arcs(depot, limit) if renew else None

        columns, least, working = zip(*self._per_depot(one, networks), strict=True)
        if renew:
            self._working = list(working)
        for more in columns[1:]:
            columns[0].extend(more)
        return Round(columns[0], np.array(least), exact)

    def drop_arcs_over(self, duals: Floats, gap: float, most: float = math.inf) -> None:
        """Keep the arcs of routes whose reduced cost is under `gap`; per depot the `most` best."""
        networks = self._full_networks()
        limits = duals[self._context.trips : -1] + duals[-1] + gap

        def one(depot: int) -> Ints:
            self._pricers[depot].price(networks[depot], duals, -math.inf, limits[depot])
            return _cheapest(*self._pricers[depot].arcs_under(limits[depot]), most)[0]

        self.arcs, self._networks = self._per_depot(one, networks), None
        if self._working and self._wants_working_graph():
            self._working = [
                Network(self.graph, np.intersect1d(network.arcs, arcs, assume_unique=True))
                for network, arcs in zip(self._working, self.arcs, strict=True)
            ]
        else:
            self._working = None

    def _per_depot(self, function, networks):
        context = self._context
        run = context.map if sum(map(len, networks)) >= _WORTH_A_THREAD else map
        results = list(run(function, range(context.depots)))
        for pricer in (*self._pricers, *self._best_first):
            context.record.counts["labels"] += pricer.labels
            context.work += pricer.labels * 1e-7 + pricer.steps * 1e-8 + 2e-5
            pricer.labels = pricer.steps = 0
        return results

    def _wants_working_graph(self) -> bool:
        large = sum(map(len, self.arcs)) > 3 * self._working_size * len(self.arcs)
        return bool(large and self._context.options.working_graph and self.graph.pairwise)

    def _full_networks(self) -> list[Network]:
        if self._networks is None:
            # At the root all depots share one array, and so one network.
            built = {id(arcs): arcs for arcs in self.arcs}
            shared = {key: Network(self.graph, arcs) for key, arcs in built.items()}
            self._networks = [shared[id(arcs)] for arcs in self.arcs]
            self._context.work += sum(map(len, built.values())) * 3e-8
        return self._networks

    def _best_arcs(self, depot: int, limit: float) -> Network:
        """The arcs nearest to pricing out. The margin adapts so that just enough are found."""
        margin = self._margin[depot]
        found = self._pricers[depot].arcs_under(limit + margin)
        arcs, highest = _cheapest(*found, self._working_size)
        if highest < math.inf:
            self._margin[depot] = max(1.2 * (highest - limit), margin / 2)
        else:
            self._margin[depot] = min(1.5 * margin, self._context.record.ceiling)
        return Network(self.graph, arcs)


def _cheapest(arcs: Ints, prices: Floats, most: float) -> tuple[Ints, float]:
    """About the `most` arcs of least price, and the price at which they were cut off."""
    if len(arcs) <= most:
        return arcs, math.inf
    highest = float(np.partition(prices, int(most))[int(most)])
    return arcs[prices <= highest], highest
