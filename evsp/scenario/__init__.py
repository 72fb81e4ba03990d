"""A planner's timetable in, vehicle blocks out."""

from evsp.scenario._scenario import Scenario, read_scenario
from evsp.scenario._write_blocks import write_blocks
from evsp.scenario._write_gtfs import write_gtfs

__all__ = ["Scenario", "read_scenario", "write_blocks", "write_gtfs"]
