"""A round of pricing over a list of graphs, on the arcs that each may use or the best of them."""

import copy
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from evsp._ext import Columns, Floats, Ints, Network, Restriction, routes_under
from evsp.solver.budget import Budget, Work
from evsp.solver.colgen.rows import Rhs
from evsp.solver.colgen.workspace import Workspace
from evsp.solver.context import Context
from evsp.solver.network import DepotGraph

R = TypeVar("R")

_SEPARATE_ARCS = 800_000  # in all; beyond that, a network per graph takes too much memory
_MOST_LABELS = 8_000_000  # in all graphs' sweeps


class TooManyLabels(MemoryError):
    def __init__(self) -> None:
        super().__init__("exact pricing needs too much memory")


def label_room(vertices: int) -> int:
    """Per vertex, in sweeps over so many in all."""
    return _MOST_LABELS // vertices


@dataclass(frozen=True)
class Round:
    duals: Floats
    at_vertices: Floats  # with what side rows add
    columns: Columns
    least: Floats  # per commodity, a lower bound on a route's cost less its trips' duals
    bound: float
    exact: bool  # if not, `least` and `bound` are only estimates

    @property
    def proved(self) -> float:
        return self.bound if self.exact else -math.inf


class Pricing:
    def __init__(self, context: Context, graphs: list[DepotGraph], trips: int = 0) -> None:
        """Each commodity has one graph or more. `trips` are left to serve, if not all are."""
        problem, self._options, best, self._budget, _ = context
        self.graphs, self._scale, self._params = graphs, best.scale, self._budget.params.pricing
        self.is_pairwise = all(each.graph.pairwise for each in graphs)
        # Then each arc is a whole connection, and a few of them still make routes.
        self.has_whole_arcs = self.is_pairwise and not any(e.graph.has_slots for e in graphs)
        self._networks: list[Network] | None = None
        self._working: list[Network] | None = None
        margins = [self._params.first_margin * best.scale.unit] * len(graphs)
        self.workspace = Workspace([each.depot for each in graphs], margins, self._budget.clock)
        arcs = self._params.working_arcs * (trips or problem.trips)
        self._working_size = int(arcs / len(graphs) ** 0.5)
        vertices = [each.graph.vertices for each in graphs]
        self._room = max(self._params.narrowing, label_room(sum(vertices)))
        widest = np.clip(self._params.first_labels // max(vertices), *self._params.first_widths)
        self._widest = min(self._room, int(widest))
        self.is_crowded = False  # whether Pareto sets have had to be thinned

    @property
    def size(self) -> int:
        return sum(len(each.arcs) for each in self.graphs)

    @property
    def bytes(self) -> int:
        return sum({id(each.arcs): each.arcs.nbytes for each in self.graphs}.values())

    @property
    def is_large(self) -> bool:
        return self.size > _SEPARATE_ARCS

    def fork(self) -> "Pricing":
        """A copy that can be restricted on its own."""
        return copy.copy(self)

    def moved(self, workspace: Workspace, budget: Budget) -> "Pricing":
        """A copy for the thread that has these."""
        other = self.fork()
        other.workspace, other._budget = workspace, budget
        return other

    def release(self) -> None:
        """Free what can be built again."""
        self._networks = self._working = None

    def restrict(self, restriction: Restriction) -> None:
        self._budget.spend(Work.RESTRICTION, self.size)
        working = self._working
        self._keep(
            _shared([restriction.allowed_arcs(e.graph, e.commodity, e.arcs) for e in self.graphs])
        )
        if working and self._wants_working_graph():
            self._working = [
                Network(e.graph, restriction.allowed_arcs(e.graph, e.commodity, network.arcs))
                for e, network in zip(self.graphs, working, strict=True)
            ]

    def _keep(self, arcs: list[Ints]) -> None:
        self.graphs = [each._replace(arcs=a) for each, a in zip(self.graphs, arcs, strict=True)]
        self.release()

    def narrow(self, proof: Round, gap: float, most: float = math.inf) -> None:
        """Keep the arcs of routes within `gap` of their commodity's best; at most the `most` best.

        A schedule with any other arc costs at least proof.bound + gap.
        """
        networks = self.full_networks()

        def one(k: int) -> Ints:
            sweeps = self.workspace.sweeps[k]
            limit = _loosest(self.graphs[k], proof.least)[0] + gap
            sweeps.price(networks[k], proof.at_vertices, -math.inf, limit, self._widest)
            return _cheapest(*sweeps.arcs_under(limit), most)[0]

        arcs = self._per_graph(one, networks)
        # Beyond that size, one network for all depots beats a slightly smaller one for each.
        if most < math.inf or sum(map(len, arcs)) <= _SEPARATE_ARCS:
            self._keep(arcs)

    def routes(self, proof: Round, gap: float, most: int) -> Columns | None:
        """Every route within `gap` of its commodity's best, unless there are more than `most`."""
        budget, columns = self._budget, Columns()
        waiting = list(zip(self.graphs, self.full_networks(), strict=True))

        def one(pair: tuple[DepotGraph, Network]) -> Columns | None:
            each, network = pair
            limit = _loosest(each, proof.least)[0] + gap
            room = (most - len(columns)) // len(each.surcharges)
            return routes_under(network, each.depot, proof.at_vertices, limit, room, budget.clock)

        while waiting:
            batch, waiting = waiting[: budget.threads], waiting[budget.threads :]
            found = budget.map(one, batch)
            sizes = [most - len(columns) if more is None else len(more) for more in found]
            budget.spend(Work.ENUMERATION, max(sizes))
            for (each, _), more in zip(batch, found, strict=True):
                if more is None or len(columns) + len(more) * len(each.surcharges) > most:
                    return None
                for commodity, surcharge in each.surcharges.items():
                    columns.extend(more.moved(commodity, surcharge))
        return columns

    def price(self, duals: Floats, rhs: Rhs, cutoff: float, tolerance: float, exact: bool) -> Round:
        """Routes of reduced cost under -tolerance. An exact round renews the working graph.

        Thinned Pareto sets are widened for as long as they hide whether there is such a route. A
        caller with a negative tolerance is not yet asking that.
        """
        widest, is_asking = self._widest, tolerance >= 0
        earned, collected = rhs.table.earned(duals), rhs.table.at_vertices(duals)

        def one_round(widest: int, *, bounding: bool) -> Round:
            columns, least, is_exact = self._round(collected, earned - tolerance, widest, bounding)
            bound = self._bound(rhs, duals, least, cutoff)
            return Round(duals, collected, columns, least, bound, is_exact)

        if self.is_crowded and not exact:
            return one_round(widest // self._params.narrowing, bounding=False)
        while True:
            found = one_round(widest, bounding=exact)
            if not self._is_thinned:
                return found
            self.is_crowded, promised = True, float((earned - found.least).max())
            if not exact or promised <= tolerance or found.bound >= cutoff:
                return found
            # A sweep that bounds favours the routes whose cost it understates most.
            searched = widest if is_asking else widest // self._params.narrowing
            columns = one_round(searched, bounding=False).columns
            gained = -float(columns.reduced_costs(collected, earned).min(initial=math.inf))
            if gained > tolerance or not is_asking:
                return replace(found, columns=columns)
            if widest >= self._room:
                raise TooManyLabels
            widest = min(self._params.widening * widest, self._room)

    def _bound(self, rhs: Rhs, duals: Floats, least: Floats, cutoff: float) -> float:
        scale = self._scale
        bound = rhs.lagrangian_bound(duals, least, scale.most_vehicles(cutoff))
        if self._options.sparsify and scale.schedule < min(bound, cutoff):
            # The best schedule is not one of this graph's, so its cost does not limit the fleet.
            return max(scale.schedule, rhs.lagrangian_bound(duals, least, math.inf))
        return bound

    @property
    def _is_thinned(self) -> bool:
        """Whether the last round's Pareto sets were."""
        return self._options.pricing == "sweep" and any(s.thinned for s in self.workspace.sweeps)

    def _round(
        self, duals: Floats, limits: Floats, widest: int, bounding: bool
    ) -> tuple[Columns, Floats, bool]:
        """Routes priced under their commodity's limit, the least prices, and whether those hold."""
        networks = self.full_networks() if bounding or not self._working else self._working
        is_full, options = networks is not self._working, self._options
        renew, working = is_full and self._wants_working_graph(), list(networks)
        space = self.workspace

        def one(k: int) -> tuple[Columns, float]:
            network, each = networks[k], self.graphs[k]
            limit, commodity = _loosest(each, limits)
            reach = limit + space.margins[k] * renew
            if renew or options.pricing == "sweep":
                found = space.sweeps[k].price(network, duals, limit, reach, widest, bounding)
            if renew:
                working[k] = self._best_arcs(k, limit)
            if options.pricing == "best-first":
                wanted = options.columns_per_depot or 1
                found = space.best_first[k].price(network, duals, limit, wanted)
            return found[0].moved(commodity, each.surcharges[commodity]), found[1]

        columns, least = Columns(), np.full(len(limits), math.inf)
        for each, (more, price) in zip(self.graphs, self._per_graph(one, networks), strict=True):
            columns.extend(more)
            for commodity, surcharge in each.surcharges.items():
                least[commodity] = min(least[commodity], price + surcharge)
        if renew:
            self._working = working
        return columns, least, is_full and (bounding or not self._is_thinned)

    def _per_graph(self, function: Callable[[int], R], networks: list[Network]) -> list[R]:
        budget, numbers = self._budget, range(len(networks))
        threaded = sum(map(len, networks)) >= self._params.threaded_arcs
        results = budget.map(function, numbers) if threaded else list(map(function, numbers))
        for sweeps, best_first in zip(
            self.workspace.sweeps, self.workspace.best_first, strict=True
        ):
            labels, steps = sweeps.labels + best_first.labels, sweeps.steps + best_first.steps
            sweeps.labels = sweeps.steps = best_first.labels = best_first.steps = 0
            budget.counts["labels"] += labels
            budget.spend(Work.MERGED_LABELS if sweeps.thinned else Work.LABELS, labels)
            budget.spend(Work.SWEEP, steps)
        return results

    def _wants_working_graph(self) -> bool:
        large = self.size > self._params.working_saving * self._working_size * len(self.graphs)
        return bool(large and self._options.working_graph and self.has_whole_arcs)

    def full_networks(self) -> list[Network]:
        if self._networks is None:
            # Depots that share a graph and an array of arcs share a network.
            keys = [(id(each.graph), id(each.arcs)) for each in self.graphs]
            distinct = dict(zip(keys, self.graphs, strict=True))
            built = {key: Network(each.graph, each.arcs) for key, each in distinct.items()}
            self._networks = [built[key] for key in keys]
        return self._networks

    def _best_arcs(self, k: int, limit: float) -> Network:
        """The arcs nearest to pricing out. The margin adapts so that just enough are found."""
        sweeps, margins = self.workspace.sweeps[k], self.workspace.margins
        arcs, highest = _cheapest(*sweeps.arcs_under(limit + margins[k]), self._working_size)
        headroom, fall, rise = self._params.margin_factors  # too small a margin wastes a round
        if highest < math.inf:
            margins[k] = max(headroom * (highest - limit), fall * margins[k])
        else:
            margins[k] = min(rise * margins[k], self._scale.ceiling)
        return Network(self.graphs[k].graph, arcs)


def _loosest(graph: DepotGraph, limits: Floats) -> tuple[float, int]:
    """The highest limit that a commodity puts on the graph's own costs, and that commodity."""
    return max((limits[k] - surcharge, k) for k, surcharge in graph.surcharges.items())


def _shared(arrays: list[Ints]) -> list[Ints]:
    """The same list, with equal arrays as one object."""
    return [next(a for a in arrays if len(a) == len(b) and (a == b).all()) for b in arrays]


def _cheapest(arcs: Ints, prices: Floats, most: float) -> tuple[Ints, float]:
    """About the `most` arcs of least price, and the price at which they were cut off."""
    if len(arcs) <= most:
        return arcs, math.inf
    highest = float(np.partition(prices, int(most))[int(most)])
    return arcs[prices <= highest], highest
