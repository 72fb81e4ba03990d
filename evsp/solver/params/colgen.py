"""Graphs, column generation and the tree."""

from typing import NamedTuple


class Graphs(NamedTuple):
    small: int = 150_000  # arcs; up to here, a timeline saves too little
    saving: float = 3  # times fewer arcs, at which a timeline makes up for having no pairs of trips
    crowded: int = 12  # departures in a slot; with fewer, direct arcs to them are the smaller graph
    largest_for_tree: int = 1_500_000  # arcs, where branching is only one of several things to try


class Pricing(NamedTuple):
    threaded_arcs: int = 10_000  # in all; fewer take less time than waking a thread
    working_arcs: int = 25  # per trip, for a single graph; more graphs share the trips out
    working_saving: float = 3  # times fewer arcs, at which a working graph repays its renewal
    first_margin: float = 0.5  # units; how far from pricing out the working graph's arcs are sought
    margin_factors: tuple[float, float, float] = 1.2, 0.8, 1.5  # its headroom, fall and rise
    exact_every: int = 8  # rounds; a working graph goes out of date in about so many
    fresh: int = 3  # rounds in which a working graph is trusted, even if the box binds or moves
    # Where duals follow energy, as without stations, Pareto sets grow like the sums of subsets.
    first_labels: int = 1_500_000  # per sweep
    first_widths: tuple[int, int] = 64, 256  # the range of labels per vertex
    narrowing: int = 8  # of sets that only look for routes
    widening: int = 4  # of sets that hide whether any route prices out


class Master(NamedTuple):
    root_box: float = 0.05  # units; the augmented Lagrangian's duals are near
    box: float = 0.3  # units; about how far one branch or fixed route moves the duals
    widening: float = 3  # a few moves then reach any duals
    calm: float = 0.5  # of the first width; widening while pricing gains more lets duals run wild
    overlap: int = 8  # more new columns through one trip only crowd the master
    most_columns: int = 6  # per row; more slow the pivots
    kept_columns: int = 2  # per row, in a trim; near good duals, others seldom return to the basis
    spare_columns: float = 100  # beyond those per row; a small master gains nothing from a trim


class AugmentedLagrangian(NamedTuple):
    """Steps and margins are in units."""

    root_step: float = 0.02  # the flow's duals are near
    root_rounds: tuple[int, int] = 80, 3  # in all or per trip, if fewer; CLP is quick on a few
    trips_per_round: int = 4  # for more rounds; on timelines 1, as long routes are CLP's slowest
    longest_step: float = 0.3  # longer ones overshoot
    slowing: float = 0.8  # of the step; with the next, about one round in six overshoots
    speeding: float = 1.045
    nearly_negative: float = 0.05  # columns this close to pricing out will soon be needed
    cool_down: int = 4  # last rounds, without momentum, for CLP's start to settle
    half_momentum: int = 3  # calm rounds, as in Nesterov's method
    most_momentum: float = 0.95
    exact_every: int = 12  # rounds
    exact_soon: int = 4  # rounds, while a trip is unserved
    unserved: float = 0.9  # a trip that lacks more has probably no arcs in the working graph
    first_rounds: int = 20  # before it may stall
    last_rounds: int = 6  # over which a stall is measured
    stall: float = 2e-4  # per row; CLP is then the quicker
    left: float = 0.02  # of the gap; pricing must promise no more than this at the end
    columns: int = 5  # per row; more slow the passes
    last_columns: int = 4  # per row; more slow CLP
    overlap: int = 10  # new columns per trip
    effort: tuple[int, int] = 3, 30  # updates and passes; a round then takes as long as pricing


class Tree(NamedTuple):
    first_dive: int = 6  # nodes; the root has just had one
    dive_pause: tuple[float, int] = 1.5, 8  # a factor and a sum; later dives seldom find anything
    considered: int = 40  # most fractional choices of each kind; the others are seldom strong
    connections_per_other: int = 4  # tried in strong branching; connections are mostly stronger
    probe_steps: float = 10  # per unit; a rough estimate ranks branches as well
    probe_effort: tuple[int, int] = 3, 15  # updates and passes
    probed_routes: int = 40  # per row; a quarter are left once each has its cheapest depot
    probed_reach: tuple[float, float, float] = 1e-3, 0.15, 1  # units; least, first and most
    kept_columns: int = 3  # per row; both children need some beyond the basis
    dealt: int = 32  # nodes per thread and round; more than it gets through
    first_reach: float = 0.3  # units from a node's relaxation to its first target
    step: float = 0.17  # units between targets
    slow_growth: float = 2.5  # of the nodes from one target to the next; less doubles the step
    pool_routes: int = 5000  # per row; branching beats reading more
    pool_rows: int = 600  # the basis is dense, so CLP is as quick on more
    # A pool's usual work, per route and per node and row squared. Only ties make it take more.
    usual_work: tuple[float, float] = 2e-6, 6e-7
    grace: float = 0.3  # work by which it may overrun, or by what others saved if that is more
    retry: float = 0.9  # of the arcs on which enumeration failed; on more it would fail again
    priced_run: int = 8  # nodes split in a row, after which threads no longer wait for a pool
