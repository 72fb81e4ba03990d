"""Greedy, annealing, dives, breeding and regrouping, which give schedules."""

from evsp.solver.heuristics.ahead import SearchAhead
from evsp.solver.heuristics.diving import Diver
from evsp.solver.heuristics.greedy import first_schedule, offer_recharged
from evsp.solver.heuristics.improvement import Improvement
from evsp.solver.heuristics.local_search import LONG_ROUTE, LocalSearch
from evsp.solver.heuristics.mixing import local_search_for
