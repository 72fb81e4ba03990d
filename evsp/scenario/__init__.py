"""A planner's timetable in, vehicle blocks out."""

from evsp.scenario._scenario import Scenario, read_scenario

__all__ = ["Scenario", "read_scenario"]
