"""A planner's timetable in, vehicle blocks out."""

from evsp.scenario._assess import Assessment, BlockVerdict, assess
from evsp.scenario._init import init_scenario
from evsp.scenario._inspect import FeedOverview, inspect_feed
from evsp.scenario._scenario import Scenario, read_scenario
from evsp.scenario._write_blocks import write_blocks
from evsp.scenario._write_gtfs import write_gtfs

__all__ = [
    "Assessment",
    "BlockVerdict",
    "FeedOverview",
    "Scenario",
    "assess",
    "init_scenario",
    "inspect_feed",
    "read_scenario",
    "write_blocks",
    "write_gtfs",
]
