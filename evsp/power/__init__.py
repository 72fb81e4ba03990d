"""Charging plans: the power of every bus over a day that repeats, for blocks that are given."""

from evsp.power._check import check_charging
from evsp.power._plan import ChargingPlan, Session, SiteLoad, VehiclePlan, read_charging

__all__ = [
    "ChargingPlan",
    "Session",
    "SiteLoad",
    "VehiclePlan",
    "check_charging",
    "read_charging",
]
