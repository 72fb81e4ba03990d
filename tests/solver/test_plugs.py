"""Plugs and buffers, in cases whose answers are plain."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

import evsp
from evsp import Curve, Depot, InputError, Instance, Station, Travel, Trip, Vehicle

from .parts import Parts
from .plug_instances import at_one_stop

CURVE = Curve.linear(2, 100)
SCENARIO = """
timetable = { trips = "trips.csv", places = "places.csv" }
vehicle = { cost = 1000, battery_kwh = 100, kwh_per_km = 1 }
deadhead = { speed_kmh = 25, detour = 1.3, cost_per_km = 1 }
depots = [{ place = "a" }]
stations = [{ place = "a", power_kw = 100, plugs = 1, slot_min = 1e-9 }]
"""


@pytest.mark.parametrize(("buffer", "vehicles"), [(0, 1), (10, 2)])
def test_a_buffer_is_not_spent_charging(shared, tmp_path, buffer, vehicles):
    folder = shutil.copytree(
        shared / "faults" / "charging" / "layover-eaten",
        tmp_path / "case",
        copy_function=shutil.copyfile,
    )
    folder.chmod(0o700)
    scenario = folder / "scenario.toml"
    text = scenario.read_text(encoding="utf-8")
    if buffer:
        text = text.replace("layover_min = 10", f"buffer_min = {buffer}")
    scenario.write_text(text, encoding="utf-8")
    result = evsp.solve(evsp.read(scenario))
    assert (result.status, result.vehicles) == ("optimal", vehicles)


@pytest.mark.parametrize("graph", ["pairwise", "timeline"])
@pytest.mark.parametrize("plugs", [0, 1])
@pytest.mark.parametrize(("energy", "vehicles"), [(50, (1, 1)), (60, (2, 1))])
def test_a_station_is_a_way_through_even_without_plugs(graph, plugs, energy, vehicles):
    free, cost = np.zeros((4, 4)), np.zeros((4, 4))
    cost[1, 3] = np.inf
    instance = Instance(
        vehicle=Vehicle(1000, 100),
        places=["yard", "a", "via", "b"],
        travel=Travel(free, free, cost),
        depots=[Depot("home", "yard")],
        stations=[Station("s", "via", CURVE, plugs=plugs, slot=10)],
        trips=[Trip("x", "a", "a", 0, 10, energy), Trip("y", "b", "b", 40, 50, energy)],
    )
    assert Parts(instance, graph=graph).root().bound == pytest.approx(1000 * vehicles[plugs])


@pytest.mark.parametrize("graph", ["pairwise", "timeline"])
@pytest.mark.parametrize(("plugs", "status"), [(1, "infeasible"), (2, "optimal")])
def test_two_charges_of_one_vehicle_in_one_slot_take_two_plugs(graph, plugs, status):
    free = np.zeros((2, 2))
    instance = Instance(
        vehicle=Vehicle(1000, 100),
        places=["yard", "a"],
        travel=Travel(free, [[0, 40], [40, 0]], free),
        depots=[Depot("home", "yard", 0, 100)],
        stations=[Station("s", "a", CURVE, plugs=plugs, slot=120)],
        trips=[Trip("t", "a", "a", 40, 60, 90)],
    )
    assert evsp.solve(instance, graph=graph).status == status


@pytest.mark.quick
@pytest.mark.parametrize("slots", [[1e-9], [1e-300], [0.001, 0.001]])
def test_too_many_slots_are_refused_by_name(slots):
    stations = [Station(f"s{k}", "a", CURVE, plugs=1, slot=slot) for k, slot in enumerate(slots)]
    with pytest.raises(InputError, match=rf"stations\[{len(slots) - 1}\].* slot .*too many slots"):
        at_one_stop([(0, 60, 10)], stations)


def test_a_depot_that_opens_long_before_the_trips_is_named_as_a_cause_of_too_many_slots():
    instance = at_one_stop([(0, 60, 10)], [Station("s", "a", CURVE, plugs=1, slot=1)])
    with pytest.raises(InputError, match=r"too many slots.*opens or closes"):
        replace(instance, depots=[Depot("home", "a", opens=-1e9)])


def test_a_slot_that_is_lost_in_the_rounding_of_times_is_refused():
    with pytest.raises(InputError, match=r"slot .* too short"):
        at_one_stop([(1e9, 1e9, 10)], [Station("s", "a", CURVE, plugs=1, slot=1e-6)])


def test_too_many_slots_in_a_scenario_are_refused_by_name(tmp_path):
    for name, text in {
        "scenario.toml": SCENARIO,
        "places.csv": "place_id,lat,lon\na,50,0\n",
        "trips.csv": "trip_id,from,to,start,end,km\nt,a,a,06:00,07:00,20\n",
    }.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=r"scenario\.toml.*slot_min.*too many slots"):
        evsp.read(tmp_path / "scenario.toml")
